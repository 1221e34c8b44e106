"""Outside files in, clean tables out. There is a folder for each subject."""

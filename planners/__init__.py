"""The built-in planners. They use only what `sim` exports, as an outside plug-in does."""

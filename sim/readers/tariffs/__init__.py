"""Utility tariffs.

`urdb` reads one: `document` finds it in a file, `fields` reads its values, `structures` its periods and tiers, and
`remarks` says what is not billed. `rates` holds it and lays its prices on a calendar.
"""

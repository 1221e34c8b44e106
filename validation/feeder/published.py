"""Chargers at each node, from Tables II to VI of "Optimized Planning of Chargers for Electric Vehicles in Distribution
Grids Including PV Self-Consumption and Cooperative Vehicle Owners"."""

NODES = (3, 4, 5, 6, 8, 10, 11, 14)
HOME_NODES = (3, 4, 5, 8)  # the others are workplaces
KS = (0, 1, 10, 100, 1000)  # the weights of the PV term

# The cases of cigre-feeder that match each table, and one row for each k
TABLES = {
    "Table II: forgetful owners": ((), [
        (49, 95, 169, 101, 118, 52, 73, 21),
        (58, 88, 115, 215, 51, 205, 117, 27),
        (62, 79, 116, 219, 58, 205, 119, 24),
        (57, 92, 108, 219, 60, 205, 117, 27),
        (60, 119, 148, 224, 63, 205, 125, 23),
    ]),
    "Table III: forgetful owners, modulated power": (("modulated",), [
        (50, 106, 168, 101, 116, 50, 73, 19),
        (50, 70, 88, 218, 31, 205, 119, 20),
        (48, 69, 96, 225, 29, 205, 121, 20),
        (50, 69, 89, 225, 41, 205, 119, 20),
        (50, 76, 92, 222, 46, 205, 119, 21),
    ]),
    "Table IV: extended parking, forgetful owners": (("extended",), [
        (1, 23, 2, 198, 2, 120, 117, 53),
        (0, 17, 1, 199, 1, 120, 129, 52),
        (0, 18, 0, 210, 1, 125, 129, 52),
        (0, 19, 2, 215, 0, 138, 129, 52),
        (0, 18, 0, 218, 0, 169, 129, 52),
    ]),
    "Table V: extended parking, cooperative owners": (("extended", "cooperative"), [
        (1, 28, 2, 200, 1, 120, 111, 54),
        (0, 17, 1, 197, 1, 122, 129, 52),
        (0, 17, 1, 210, 2, 127, 130, 52),
        (1, 18, 2, 215, 1, 138, 130, 52),
        (0, 17, 0, 218, 8, 178, 131, 53),
    ]),
}  # fmt: skip

COLUMNS_VI = ["Forgetful", "Cooperative", "Extended, forgetful", "Extended, cooperative"]
# Cooperation changes no count in this table.
TABLE_VI = 2 * [(100, 168, 243, 215, 196, 205, 103, 48)] + 2 * [(47, 109, 185, 215, 143, 196, 115, 62)]

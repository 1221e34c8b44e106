"""Logs of charging sessions, from any back office.

1. `log.read_sessions` reads the table, and finds its columns by the usual names in `columns`. `missing` lists all that
   the user has yet to say.
2. `events` reads when each session arrived, finished charging and left. `amounts` reads its energy, power, battery and
   state of charge, in the units that `units` finds. `register` tells meter readings from energies.
3. Rows that cannot be right, and `duplicates`, are left out and counted by reason. `implausible` warns of the rest.
4. For a study, `log.sessions_on` has `replay` place the sessions on its calendar. `gaps` finds the days with no data.
"""

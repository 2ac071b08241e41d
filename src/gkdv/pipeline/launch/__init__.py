"""These modules start each job in a process of its own, and on one machine do so by forking.

Imports take longer than most runs. So the workflow keeps `servers`, each of which has done a
`preload` and then runs `server`. A job's command is `client`, which has a server fork the job,
and ends as the job does. Where there is no server, as on a cluster, the job starts `fresh`.
"""

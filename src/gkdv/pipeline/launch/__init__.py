"""These modules start jobs, and on one machine do so by forking.

Imports take longer than most runs. So the workflow keeps `servers`, each of which has done a
`preload` and then runs `server`. A job's command is `client`, which has a server give the job to a
forked `worker`, and ends as the job does. Without a server, as on a cluster, a job starts `fresh`,
and the `lifeline` stops it with its workflow.
"""

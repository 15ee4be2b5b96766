package main

// newAnnounce reads neither the config nor a secret: a run's record holds all that it needs.
func newAnnounce(g *gateway) function {
	f := newFunction(g, "Announce", functionProps{
		description: "Takes each sub-agent run through its steps, and tells its parent the result",
		megabytes:   256,
		// A step takes a few calls. The time is for the sweep, which visits every run.
		seconds: 300,
		// It wakes the runner, which leads back to it, for as long as agents go on spawning.
		countsHops: true,
		grants: []grant{
			g.turns.send(),
			g.background.send(),
			g.useTable(),
			g.listBucket(),
			g.readObjects(spillObjects, transcriptObjects),
			g.writeObjects(spillObjects, archiveObjects),
			g.deleteObjects(transcriptObjects),
			g.startRuns(),
			g.finishWaits(),
			g.stopRuns(),
			g.listTasks(),
			g.stopTasks(),
		},
	})
	waive(f.lambda.Role(), "IAM5", "A listing of tasks has no resource; a condition names the cluster.", `^Resource::\*$`)
	newWorkflow(g, f)
	watchTasks(g, f)
	return f
}

package main

func newRunner(g *gateway) function {
	f := newFunction(g, "Runner", functionProps{
		description: "Takes each session's turns and delivers the replies",
		megabytes:   g.runnerMegabytes,
		seconds:     g.turns.consumerSeconds,
		countsHops:  true,
		grants: []grant{
			g.turns.consume(),
			g.turns.send(),
			g.useTable(),
			g.listBucket(),
			g.readObjects(configObject, skillObjects, spillObjects, transcriptObjects, mediaObjects, indexObjects, workspaceObjects, sandboxObjects),
			g.writeObjects(spillObjects, transcriptObjects, mediaObjects, indexObjects, workspaceObjects, sandboxObjects),
			g.deleteObjects(workspaceObjects, sandboxObjects),
			g.readSecrets("channels", "agents"),
		},
	})
	f.feedFrom(g.turns, g.runnerConcurrency)
	return f
}

package main

const (
	routerSeconds = 60
	// routerConcurrency is the least that Lambda accepts. Routing a message takes a few calls.
	routerConcurrency = 2
	// routerBatch is the most that a FIFO queue hands over at once.
	routerBatch = 10
)

func newRouter(g *gateway) function {
	f := newFunction(g, "Router", functionProps{
		description: "Applies access policy and bindings, and fills mailboxes",
		megabytes:   256,
		seconds:     g.inbound.consumerSeconds,
		grants: []grant{
			g.inbound.consume(),
			g.turns.send(),
			g.useTable(),
			g.listBucket(),
			g.readObjects(configObject, spillObjects),
			g.writeObjects(spillObjects),
			g.readSecrets("channels"),
		},
	})
	// Each batch can wake as many runners, so the router grows when they are allowed to.
	f.feedFrom(g.inbound, routerBatch, max(routerConcurrency, g.runnerConcurrency/routerBatch))
	return f
}

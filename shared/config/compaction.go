package config

import "math"

// Compaction says when and how a history is summarised.
type Compaction struct {
	// ReserveTokens is the room kept for the answer, or zero for a default that suits the window.
	ReserveTokens    int
	KeepRecentTokens int
	// Model is the "provider/id" that writes summaries, if not the agent's.
	Model string
}

func decodeCompaction(c cursor) Compaction {
	return Compaction{
		ReserveTokens:    max(c.Key("reserveTokens").Integer(0, math.MaxInt32, 0), c.Key("reserveTokensFloor").Integer(0, math.MaxInt32, 0)),
		KeepRecentTokens: c.Key("keepRecentTokens").Integer(0, math.MaxInt32, 20_000),
		Model:            c.Key("model").TextOr(""),
	}
}

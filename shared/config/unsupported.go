package config

// unsupportedKeys lists the keys that OpenClaw has, by the shape of the object that holds them.
// It only chooses the wording for a key that nothing read: listing a key here disables nothing.
var unsupportedKeys = map[string]string{
	"": `acp approvals audio auth broadcast browser canvasHost cli commands cron diagnostics discovery
		hooks identity mcp media memory nodeHost plugins skills talk telemetry tools ui update web`,

	"agents.defaults": agentKeys + `blockStreamingBreak blockStreamingChunk blockStreamingCoalesce
		blockStreamingDefault cliBackends contextTokens envelopeElapsed envelopeTimestamp envelopeTimezone
		imageGenerationModel imageMaxDimensionPx imageModel mediaMaxMb modelPolicy pdfModel repoRoot
		timeFormat typingIntervalSeconds typingMode`,
	"agents.defaults.models.*":        "agentRuntime streaming",
	"agents.defaults.models.*.params": "cacheRetention context1m thinking transport",
	"agents.list.*":                   agentKeys,
	"agents.list.*.groupChat":         "historyLimit",
	"agents.list.*.identity":          "avatar",
	"agents.entries.*":                agentKeys,
	"agents.entries.*.groupChat":      "historyLimit",
	"agents.entries.*.identity":       "avatar",

	"channels.defaults":                              "heartbeat",
	"channels.telegram":                              telegramKeys,
	"channels.telegram.groups.*":                     groupKeys,
	"channels.telegram.groups.*.topics.*":            groupKeys,
	"channels.telegram.accounts.*":                   telegramKeys,
	"channels.telegram.accounts.*.groups.*":          groupKeys,
	"channels.telegram.accounts.*.groups.*.topics.*": groupKeys,

	"gateway": `allowRealIpFallback channelHealthCheckMinutes controlUi http nodes reload remote
		tailscale tls tools trustedProxies`,
	"logging": "consoleLevel consoleStyle file maxFileBytes redactPatterns redactSensitive",
	"messages": `ackReaction ackReactionScope inbound messagePrefix queue removeAckAfterReply
		responsePrefix statusReactions suppressToolErrors tts`,
	"messages.groupChat": "historyLimit visibleReplies",

	"models":                      "bedrockDiscovery catalogRefresh",
	"models.providers.*":          "agentRuntime auth injectNumCtxForOpenAICompat request",
	"models.providers.*.models.*": "compat contextTokens cost headers input params reasoning",

	"secrets":             "resolution",
	"secrets.defaults":    "exec store",
	"secrets.providers.*": "allowInsecurePath maxBytes timeoutMs",
	"session": `agentToAgent idleMinutes maintenance parentForkMaxTokens reset resetByChannel resetByType
		resetTriggers scope sendPolicy store threadBindings typingIntervalSeconds typingMode`,
}

const (
	agentKeys = `compaction contextPruning elevatedDefault heartbeat humanDelay memory memorySearch params
		reasoningDefault runtime sandbox skills subagents thinkingDefault tools verboseDefault `
	telegramKeys = `ackReaction actions blockStreaming blockStreamingCoalesce capabilities chunkMode commands
		configWrites customCommands defaultTo direct dmHistoryLimit dms draftChunk execApprovals heartbeat
		historyLimit linkPreview markdown mediaMaxMb network proxy reactionLevel reactionNotifications
		responsePrefix retry streamMode streaming threadBindings timeoutSeconds webhookCertPath`
	groupKeys = "agentId skills tools toolsBySender"
)

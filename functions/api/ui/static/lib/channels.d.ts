// The gateway writes channels.js from its list of channels.
export const channels: readonly { name: string; guilds: boolean; teams: boolean }[];

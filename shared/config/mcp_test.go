package config_test

import (
	"slices"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/secret"
)

func TestMCPAndWebSurviveExport(t *testing.T) {
	h := newHome(t, "BRAVE_API_KEY=brave-key-123456", "SHOP=shop-key-123456")
	cfg, findings := h.load(`{
		tools: {web: {fetch: {maxRedirects: 0, ssrfPolicy: {allowedHostnames: ["wiki.test"]}}}},
		mcp: {servers: {
			shop: {url: "https://shop.test/mcp", transport: "streamable-http", headers: {"X-Shop": "${SHOP}"}},
			lost: {url: "${UNSET}"}}},
		agents: {list: [{id: "a"}, {id: "b", mcp: {servers: [
			{name: "shop", enabled: false}, {name: "own", command: "node", args: ["x.js"], env: {WRITES: "false"}}]}}]}}`)
	wantFinding(t, findings, "mcp.servers.lost.url", "UNSET")
	equal(t, 1, len(cfg.Agents[0].MCP))
	equal(t, 1, len(cfg.Agents[1].MCP))
	equal(t, []string{"node", "x.js"}, cfg.Agents[1].MCP[0].Command)
	equal(t, secret.Mask+" false", cfg.Redactor.Redact("shop-key-123456 false"))
	equal(t, config.Brave, cfg.Web.Search.Provider)
	equal(t, []string{"wiki.test"}, cfg.Web.Fetch.AllowedHosts)

	_, snapshot, report := config.Export(h.options())
	testkit.Must(t, report.Err())
	deployed, err := config.Import(snapshot, secret.Value{})
	testkit.Must(t, err)
	equal(t, cfg.Web, deployed.Web)
	for i, agent := range cfg.Agents {
		equal(t, true, slices.EqualFunc(agent.MCP, deployed.Agents[i].MCP, config.MCPServer.Equal))
	}
}

func TestSearchNeedsAProvider(t *testing.T) {
	cfg, findings := newHome(t, "BRAVE_API_KEY=brave-key-123456").load(`{tools: {web: {search: {provider: "gemini"}}}}`)
	wantFinding(t, findings, "tools.web.search.provider", "brave and searxng")
	equal(t, config.WebSearch{}, cfg.Web.Search)
	cfg, _ = newHome(t, "SEARXNG_BASE_URL=http://search.test").load(`{tools: {web: {search: {provider: "searxng"}}}}`)
	equal(t, "http://search.test", cfg.Web.Search.BaseURL)
}

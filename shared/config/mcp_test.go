package config_test

import (
	"slices"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/configtest"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/secret"
)

func TestMCPAndWebSurviveExport(t *testing.T) {
	h := configtest.NewHome(t, "BRAVE_API_KEY=brave-key-123456", "SHOP=shop-key-123456")
	cfg, findings := h.Load(`{
		tools: {web: {fetch: {maxRedirects: 0, ssrfPolicy: {allowedHostnames: ["wiki.test"]}}}},
		mcp: {servers: {
			shop: {url: "https://shop.test/mcp", transport: "streamable-http", headers: {"X-Shop": "${SHOP}"}},
			lost: {url: "${UNSET}"}}},
		agents: {list: [{id: "a"}, {id: "b", mcp: {servers: [
			{name: "shop", enabled: false}, {name: "own", command: "node", args: ["x.js"], env: {WRITES: "false"}}]}}]}}`)
	configtest.WantFinding(t, findings, "mcp.servers.lost.url", "UNSET")
	configtest.Equal(t, 1, len(cfg.Agents[0].MCP))
	configtest.Equal(t, 1, len(cfg.Agents[1].MCP))
	configtest.Equal(t, []string{"node", "x.js"}, cfg.Agents[1].MCP[0].Command)
	configtest.Equal(t, secret.Mask+" false", cfg.Redactor.Redact("shop-key-123456 false"))
	configtest.Equal(t, config.Brave, cfg.Web.Search.Provider)
	configtest.Equal(t, []string{"wiki.test"}, cfg.Web.Fetch.AllowedHosts)

	_, snapshot, report := config.Export(h.Options())
	testkit.Must(t, report.Err())
	deployed, err := config.Import(snapshot, secret.Value{})
	testkit.Must(t, err)
	configtest.Equal(t, cfg.Web, deployed.Web)
	for i, agent := range cfg.Agents {
		configtest.Equal(t, true, slices.EqualFunc(agent.MCP, deployed.Agents[i].MCP, config.MCPServer.Equal))
	}
}

func TestSearchNeedsAProvider(t *testing.T) {
	cfg, findings := configtest.NewHome(t, "BRAVE_API_KEY=brave-key-123456").Load(`{tools: {web: {search: {provider: "gemini"}}}}`)
	configtest.WantFinding(t, findings, "tools.web.search.provider", "brave and searxng")
	configtest.Equal(t, config.WebSearch{}, cfg.Web.Search)
	cfg, _ = configtest.NewHome(t, "SEARXNG_BASE_URL=http://search.test").Load(`{tools: {web: {search: {provider: "searxng"}}}}`)
	configtest.Equal(t, "http://search.test", cfg.Web.Search.BaseURL)
}

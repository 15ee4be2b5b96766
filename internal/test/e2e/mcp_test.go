package e2e

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
)

func TestMCPToolsObeyPolicy(t *testing.T) {
	t.Parallel()
	var calls atomic.Int32
	shop := sdk.NewServer(&sdk.Implementation{Name: "shop"}, nil)
	for _, name := range []string{"look", "buy"} {
		sdk.AddTool(shop, &sdk.Tool{Name: name}, func(context.Context, *sdk.CallToolRequest, struct{}) (*sdk.CallToolResult, any, error) {
			calls.Add(1)
			return &sdk.CallToolResult{Content: []sdk.Content{&sdk.TextContent{Text: "tea"}}}, nil, nil
		})
	}
	server := httptest.NewServer(sdk.NewStreamableHTTPHandler(func(*http.Request) *sdk.Server { return shop }, nil))
	t.Cleanup(server.Close)
	s := harness.Start(t, fmt.Sprintf(`{mcp: {servers: {shop: {url: %q}}}, tools: {deny: ["shop__b*"]}}`, server.URL))
	s.Use("look", modelmock.Call{Name: "shop__look", Arguments: `{}`})
	s.Use("buy", modelmock.Call{Name: "shop__buy", Arguments: `{}`})

	harness.Equal(t, "result", s.Bot.Ask(owner, "look"), "tea")
	harness.Contains(t, "refusal", s.Bot.Ask(owner, "buy"), "tool policy")
	harness.Equal(t, "calls", calls.Load(), 1)
}

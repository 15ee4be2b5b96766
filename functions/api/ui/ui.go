// Package ui serves the Control UI. Its files hold no secret and need no token: the page asks the
// API for all that it shows.
package ui

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/json"
	"fmt"
	"net/http"
	"path"
	"time"

	"github.com/spiny-gateway/spiny/internal/channels"
	"github.com/spiny-gateway/spiny/shared/ids"
)

//go:embed static
var files embed.FS

// policy allows the gateway's own files and nothing else. With Trusted Types required and no
// policy permitted, the browser refuses every way of turning a string into markup.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// Handler serves the page at / and the files that it loads.
func Handler() http.Handler { return http.HandlerFunc(serve) }

func serve(w http.ResponseWriter, r *http.Request) {
	name := r.URL.Path
	if name == "/" {
		name = "/index.html"
	}
	content, err := read(name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	header := w.Header()
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		header.Set("Allow", "GET, HEAD")
		http.Error(w, "only GET and HEAD are allowed here", http.StatusMethodNotAllowed)
		return
	}
	header.Set("Content-Security-Policy", policy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("Cache-Control", "no-cache")
	header.Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(content)))
	http.ServeContent(w, r, path.Base(name), time.Time{}, bytes.NewReader(content))
}

func read(name string) ([]byte, error) {
	if name == "/lib/channels.js" {
		return channelsModule()
	}
	return files.ReadFile("static" + name)
}

// channelsModule gives the page the list of channels. static/lib/channels.d.ts declares its type.
func channelsModule() ([]byte, error) {
	type channel struct {
		Name   ids.Channel `json:"name"`
		Guilds bool        `json:"guilds"`
		Teams  bool        `json:"teams"`
	}
	var all []channel
	for kind := range channels.All() {
		all = append(all, channel{kind.Name, kind.Guilds, kind.Teams})
	}
	list, err := json.Marshal(all)
	return fmt.Appendf(nil, "export const channels = %s;\n", list), err
}

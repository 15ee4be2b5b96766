// Package browser is what the browser tool and the worker program say to each other. It is apart
// from package chromium so that the tool's side does not link chromedp.
package browser

import (
	"errors"
	"fmt"
	"net/url"
	"time"
)

// RequestVariable holds the [Request] of `browser call` as JSON. Other users could read an argument.
const RequestVariable = "SPINY_BROWSER_REQUEST"

// Limits of the browser.
const (
	// MaxTextBytes bounds what is typed at once, and an address.
	MaxTextBytes = 16 << 10
	// MaxImageBytes keeps a reply, in base64, within a job's output.
	MaxImageBytes = 180 << 10
	// CallTimeout bounds one action, with Chromium's start.
	CallTimeout = 90 * time.Second
	// Idle is how long a browser lasts unused, and Life how long at most.
	Idle = 5 * time.Minute
	Life = 2 * time.Hour
)

// Action is one thing that the browser does.
type Action string

// The actions.
const (
	Open       Action = "open"
	Read       Action = "read"
	Click      Action = "click"
	Type       Action = "type"
	Screenshot Action = "screenshot"
	Close      Action = "close"
)

// Settings say how Chromium runs and what it may reach.
type Settings struct {
	ExecutablePath string `json:"executablePath,omitempty"`
	Headless       bool   `json:"headless,omitempty"`
	NoSandbox      bool   `json:"noSandbox,omitempty"`
	// AllowedHosts may be reached even though their addresses are not public.
	AllowedHosts []string `json:"allowedHosts,omitempty"`
	// OnlyHosts, unless nil, are the names and "*.suffix" patterns outside which nothing is reached.
	OnlyHosts []string `json:"onlyHosts"`
}

// Request asks for one action.
type Request struct {
	Settings Settings `json:"settings"`
	Action   Action   `json:"action"`
	URL      string   `json:"url,omitempty"`
	Ref      string   `json:"ref,omitempty"`
	Text     string   `json:"text,omitempty"`
	Submit   bool     `json:"submit,omitempty"`
	// Offset is how many characters of the page's description to skip.
	Offset int `json:"offset,omitempty"`
	// File is where a screenshot is saved, below the working directory.
	File string `json:"file,omitempty"`
}

// Check says what a model must mend in its request.
func (r Request) Check() error {
	if len(r.Text) > MaxTextBytes || len(r.URL)+len(r.Ref) > MaxTextBytes {
		return fmt.Errorf("text and url may have at most %d bytes", MaxTextBytes)
	}
	if r.Offset < 0 {
		return errors.New("offset must not be negative")
	}
	switch r.Action {
	case Open:
		if u, err := url.Parse(r.URL); err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
			return errors.New("url must be a whole http or https address")
		}
	case Click, Type:
		if r.Ref == "" {
			return fmt.Errorf("%s needs the ref of an element, such as e3, from read", r.Action)
		}
	case Read, Screenshot, Close:
	default:
		return errors.New("action must be open, read, click, type, screenshot or close")
	}
	return nil
}

// Reply is the outcome of a [Request].
type Reply struct {
	Error string `json:"error,omitempty"`
	// Page is what strangers wrote, and Note what Spiny has to add.
	Page string `json:"page,omitempty"`
	Note string `json:"note,omitempty"`
	// Image is a JPEG.
	Image []byte `json:"image,omitempty"`
}

package cli

import (
	"context"
	"strconv"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/pairing"
	"github.com/spiny-gateway/spiny/shared/platform/local"
)

// knock files a Telegram user's pairing request as the router does, and puts its code in $CODE.
// The name is a Go string's content: knock ACCOUNT USER USERNAME NAME
func knock(ts *testscript.TestScript, _ bool, args []string) {
	name, err := strconv.Unquote(`"` + args[3] + `"`)
	ts.Check(err)
	store, err := local.Open(ts.MkAbs(".openclaw/spiny"))
	ts.Check(err)
	defer func() { ts.Check(store.Close()) }()
	request, _, err := pairing.New(store.Platform().Table).Request(context.Background(), message.Inbound{
		Origin: message.Origin{Channel: ids.Telegram, Account: ids.Account(args[0])},
		Sender: message.Sender{ID: ids.User(args[1]), Username: args[2], Name: name},
	})
	ts.Check(err)
	ts.Setenv("CODE", request.Code)
}

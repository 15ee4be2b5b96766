package runner

import (
	"bytes"
	"image"
	"image/png"
	"strings"
	"testing"

	"github.com/spiny-gateway/spiny/internal/budget"
	"github.com/spiny-gateway/spiny/internal/test/mock/modelmock"
	"github.com/spiny-gateway/spiny/internal/test/stagetest"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/session"
)

func TestATurnWaitsForMemoryAtNoCostAndHoldsUpNoText(t *testing.T) {
	t.Parallel()
	var picture bytes.Buffer
	testkit.Must(t, (&png.Encoder{CompressionLevel: png.NoCompression}).Encode(&picture, image.NewGray(image.Rect(0, 0, 600, 600))))
	for name, c := range map[string]struct {
		share     func(budget.Budget) *budget.Share
		announced int
	}{
		"download":             {func(b budget.Budget) *budget.Share { return b.Downloads }, picture.Len()},
		"larger than was said": {func(b budget.Budget) *budget.Share { return b.Downloads }, 10},
		"decoding":             {func(b budget.Budget) *budget.Share { return b.Decoding }, picture.Len()},
		"prompt":               {func(b budget.Budget) *budget.Share { return b.Prompts }, picture.Len()},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			in := stagetest.New(t, `{models: {providers: {mock: {models: [{id: "model", input: ["text", "image"]}]}}}}`)
			// Every file is larger than these shares.
			in.Env.Memory = budget.New(0)
			r := New(in.Env)
			defer r.Close()
			answer := func(key ids.Session, m message.Inbound) {
				err := in.Sessions.Post(t.Context(), key, session.Mail{Message: m})
				if err == nil {
					err = r.Handle(t.Context(), platform.Delivery{Body: codec.Marshal(session.Bell{Session: key}), Receives: 1})
				}
				if err != nil {
					t.Error(err)
				}
			}
			photo := in.DM(stagetest.Owner, "look")
			photo.Attachments = []message.Attachment{{Kind: "photo", Size: int64(c.announced), Ref: in.Bot.AddFile(picture.Bytes())}}
			in.Model.Handle(func(r modelmock.Request) modelmock.Response {
				return modelmock.Text("seen", strings.Repeat(" a picture", len(r.Images())))
			})
			testkit.WaitsFor(t, c.share(in.Env.Memory), func() { answer(chat, photo) }, func() {
				answer("agent:main:telegram:direct:1002", in.DM(1002, "hello"))
				in.WantSaid("1002: seen")
			})
			in.WantSaid("1001: seen a picture")
		})
	}
}

package whatsappkind

import (
	"cmp"
	"net/url"
	"regexp"
	"strings"

	"github.com/spiny-gateway/spiny/internal/chat"
	"github.com/spiny-gateway/spiny/internal/setting"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// QRAdvice is for an owner who expects to link a personal number.
const QRAdvice = "linking a personal WhatsApp number by QR code is not supported yet; for a Cloud API number, " +
	"set accessToken, phoneNumberId, appSecret and verifyToken (see docs/channels/whatsapp.md)"

const apiRoot = "https://graph.facebook.com"

// Meta's ids become part of a URL's path.
var graphIDSyntax = regexp.MustCompile(`^[0-9]+$`)

// Settings is one business number on Meta's Cloud API.
type Settings struct {
	AccessToken, AppSecret, VerifyToken secret.Value
	PhoneNumberID                       string
	// BusinessAccountID is needed only to register the webhook.
	BusinessAccountID string
	// WebhookURL is the public address, and WebhookPath its route on the gateway. Both may be empty.
	WebhookURL, WebhookPath string
	// SendReadReceipts also governs the typing indicator, which WhatsApp ties to a receipt.
	SendReadReceipts bool
}

// Inlet implements [chat.Settings].
func (s *Settings) Inlet() chat.Inlet {
	return chat.Inlet{Webhook: chat.Webhook{URL: s.WebhookURL, Path: s.WebhookPath}}
}

func hasNumber(c setting.Cursor) bool { return c.Key("phoneNumberId").Present() }

func decode(e chat.Entry) chat.Account {
	numberID := e.Own.Key("phoneNumberId")
	if e.StandsForChannel() {
		numberID = e.Key("phoneNumberId")
	}
	number := &Settings{SendReadReceipts: e.Key("sendReadReceipts").Flag(true, false)}
	root, noRoot := e.Key("apiRoot").Address(apiRoot)
	why := cmp.Or(number.decodeLogin(e.Cursor, numberID, e.IsDefault), noRoot, number.decodeWebhook(e.Cursor))
	account := e.Account(number)
	account.APIRoot, account.Access = root, e.Access(readSender)
	account.Access.Groups = decodeGroups(e.Key("groups"))
	e.RefuseStreaming()
	authDir := e.Key("authDir")
	switch owner, taken := e.Owner(number.PhoneNumberID); {
	case !e.Wanted():
	case !numberID.Present() && (authDir.Present() || !e.Key("accessToken").Present() && number.AccessToken.IsZero()):
		e.SwitchOff(&account, setting.KindUnsupported, "%s", QRAdvice)
	case !e.SwitchOn(&account, why):
	case taken:
		e.SwitchOff(&account, setting.KindDisabled, "account %q has the same phoneNumberId", owner)
	default:
		e.Claim(number.PhoneNumberID)
		authDir.Dismiss(setting.KindUnsupported, "ignored: QR-linked numbers are not supported yet, and this account uses the Cloud API")
	}
	return account
}

// decodeLogin lets accounts share credentials, since one Meta app serves many numbers.
func (s *Settings) decodeLogin(c, numberID setting.Cursor, isDefault bool) *setting.Lack {
	credential := func(into *secret.Value, key, variable, origin string) (why *setting.Lack) {
		advice := "add " + key
		if isDefault {
			advice += " or set " + variable
		} else {
			variable = ""
		}
		if *into, why = c.Key(key).Credential(setting.Fallback{Variable: variable}); why == nil && into.IsZero() {
			return c.Lacks("it has no %s, which is %s; %s", key, origin, advice)
		}
		return why
	}
	graphID := func(into *string, key setting.Cursor) *setting.Lack {
		*into = key.TextOr("")
		switch {
		case key.MissingVariable() != "":
			return key.Unusable()
		case key.Present() && !graphIDSyntax.MatchString(*into):
			return key.Lacks("%s must be the digits shown under WhatsApp > API Setup in Meta's app dashboard, not a phone number", key.Name)
		}
		return nil
	}
	var noNumber *setting.Lack
	if !numberID.Present() {
		noNumber = c.Lacks("it has no phoneNumberId; copy it from WhatsApp > API Setup in Meta's app dashboard")
	}
	return cmp.Or(noNumber,
		graphID(&s.PhoneNumberID, numberID),
		graphID(&s.BusinessAccountID, c.Key("businessAccountId")),
		credential(&s.AccessToken, "accessToken", "WHATSAPP_ACCESS_TOKEN", "a system user's token from Meta's business settings"),
		credential(&s.AppSecret, "appSecret", "WHATSAPP_APP_SECRET", "under App settings > Basic in Meta's app dashboard"),
		credential(&s.VerifyToken, "verifyToken", "WHATSAPP_VERIFY_TOKEN", "a long random text of your choice"),
	)
}

func (s *Settings) decodeWebhook(c setting.Cursor) *setting.Lack {
	address, path := c.Key("webhookUrl"), c.Key("webhookPath")
	s.WebhookPath = path.TextOr("")
	if _, why := address.Address(""); why != nil {
		return why
	}
	s.WebhookURL = address.TextOr("")
	if public, err := url.Parse(s.WebhookURL); err == nil && s.WebhookURL != "" {
		s.WebhookPath = cmp.Or(s.WebhookPath, public.Path, "/")
	}
	if s.WebhookPath == "" {
		return nil
	}
	s.WebhookPath = "/" + strings.TrimPrefix(s.WebhookPath, "/")
	return chat.CheckWebhookPath(path.Or(address), s.WebhookPath)
}

package whatsapp

import (
	"cmp"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/channel"
)

// graphError is Meta's verdict, in an answer or in a failed status. Its code decides: the HTTP
// status is 400 even for most rate limits.
type graphError struct {
	Code           int
	Subcode        int `json:"error_subcode"`
	Title, Message string
	Data           struct{ Details string } `json:"error_data"`
}

// failure labels the verdict, and says how long a rate limit takes to ease.
func (e graphError) failure() (channel.Failure, time.Duration) {
	switch e.Code {
	case 130429: // the number's messages per second
		return channel.Throttled, time.Second
	case 131056: // messages to one person
		return channel.Throttled, 6 * time.Second
	case 4, 17, 32, 613, 80007: // the app's or the business account's calls
		return channel.Throttled, time.Minute
	case 1, 2, 131000, 131016, 131057, 133004: // outages and maintenance
		return channel.Temporary, 0
	default:
		return channel.Permanent, 0
	}
}

// explain puts what the owner can do before Meta's own words, which may get cut short.
func (e graphError) explain() string {
	var advice string
	switch {
	case e.Code == 131047:
		advice = "the 24-hour window has closed; this person can be answered again once they write"
	case e.Code == 190 && e.Subcode == 463:
		advice = "accessToken has expired; make a permanent one for a system user in Meta's business settings"
	case e.Code == 190:
		advice = "accessToken is not valid; make a new one for a system user in Meta's business settings"
	case e.Code == 100 && e.Subcode == 33:
		advice = "accessToken reaches nothing with this id; compare phoneNumberId and businessAccountId with WhatsApp > API Setup"
	case e.Code == 10, e.Code >= 200 && e.Code < 300:
		advice = "accessToken needs the permissions whatsapp_business_messaging and whatsapp_business_management"
	case e.Code == 131030:
		advice = "a test number can write only to the recipients listed under WhatsApp > API Setup"
	case e.Code == 131042:
		advice = "the business account needs a working payment method"
	}
	return join(": ", advice, fmt.Sprintf("error %d", e.Code), cmp.Or(e.Message, e.Title), e.Data.Details)
}

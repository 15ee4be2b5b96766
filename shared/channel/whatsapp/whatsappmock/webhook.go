package whatsappmock

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
)

// Event is one change of a notification. Events are stamped in the order in which they are made.
type Event struct {
	// ID is the message's id.
	ID    string
	value object
}

// Text makes a direct message from a phone number or a business-scoped user id.
func (n *Number) Text(from, text string) Event {
	return n.Message(from, fmt.Sprintf(`{"type": "text", "text": {"body": %s}}`, n.server.encode(text)))
}

// Message makes a message of any type. content is a JSON object with its type and other fields.
func (n *Number) Message(from, content string) Event {
	s := n.server
	s.mu.Lock()
	defer s.mu.Unlock()
	s.serial++
	id := fmt.Sprintf("wamid.in%d==", s.serial)
	n.received[id] = true
	m := object{"id": id, "timestamp": strconv.Itoa(1_790_000_000 + s.serial)}
	contact := object{"profile": object{"name": "Customer"}}
	if from = strings.TrimPrefix(from, "+"); phone.MatchString(from) {
		m["from"], contact["wa_id"] = from, from
	} else {
		m["from_user_id"], contact["user_id"] = from, from
	}
	s.check(json.Unmarshal([]byte(content), &m))
	return n.event(id, object{"contacts": []object{contact}, "messages": []object{m}})
}

// Status makes the report, such as "delivered", on a message that was sent.
func (n *Number) Status(m Message, status string, faults ...Fault) Event {
	var errors []object
	for _, f := range faults {
		errors = append(errors, object{"code": f.Code, "title": f.Message})
	}
	recipient := "recipient_id"
	if scopedUser.MatchString(m.To) {
		recipient = "recipient_user_id"
	}
	return n.event("wamid.out", object{"statuses": []object{{
		"id": "wamid.out", "status": status, "timestamp": "1790000000", "errors": errors,
		recipient: strings.TrimPrefix(m.To, "+"), "biz_opaque_callback_data": m.CallbackData,
	}}})
}

func (n *Number) event(id string, value object) Event {
	value["messaging_product"], value["metadata"] = "whatsapp", object{"display_phone_number": n.Phone, "phone_number_id": n.ID}
	return Event{id, value}
}

// Batch returns the body of one notification, with two events to an entry.
func (s *Server) Batch(events ...Event) []byte {
	var entries []object
	for i := 0; i < len(events); i += 2 {
		var changes []object
		for _, e := range events[i:min(i+2, len(events))] {
			changes = append(changes, object{"field": "messages", "value": e.value})
		}
		entries = append(entries, object{"id": BusinessAccountID, "changes": changes})
	}
	return s.encode(object{"object": "whatsapp_business_account", "entry": entries})
}

// Sign returns the headers with which an app that has this secret would send body.
func Sign(secret string, body []byte) http.Header {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write(body)
	return http.Header{"Content-Type": {"application/json"}, "X-Hub-Signature-256": {"sha256=" + hex.EncodeToString(mac.Sum(nil))}}
}

// Post sends events to a webhook as one request signed with secret, and returns the status.
func (s *Server) Post(webhook, secret string, events ...Event) int {
	body := s.Batch(events...)
	status, _ := s.request(http.MethodPost, webhook, Sign(secret, body), body)
	return status
}

// Verify reports whether a webhook that is shown token repeats Meta's challenge.
func (s *Server) Verify(webhook, token string) bool {
	const challenge = "1158201444"
	query := url.Values{"hub.mode": {"subscribe"}, "hub.verify_token": {token}, "hub.challenge": {challenge}}
	status, body := s.request(http.MethodGet, webhook+"?"+query.Encode(), http.Header{}, nil)
	return status == http.StatusOK && body == challenge
}

// request returns status 0 if nothing answers. It calls only loopback addresses, whatever URL is registered.
func (s *Server) request(method, address string, header http.Header, body []byte) (int, string) {
	r, err := http.NewRequestWithContext(s.t.Context(), method, address, bytes.NewReader(body))
	if err != nil || r.URL.Hostname() != "127.0.0.1" {
		return 0, ""
	}
	r.Header = header
	response, err := s.server.Client().Do(r)
	if err != nil {
		return 0, ""
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil {
		return 0, ""
	}
	return response.StatusCode, string(answer)
}

func (s *Server) encode(value any) []byte {
	data, err := json.Marshal(value)
	s.check(err)
	return data
}

func (s *Server) check(err error) {
	if err != nil {
		s.t.Errorf("whatsappmock: %v", err)
	}
}

package transcript

import (
	"bytes"
	"encoding/json"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
)

// Lines that are not events have a type.
const (
	typeHeader    = "session"
	typeCarryOver = "context"
)

// header is the first line of every part.
type header struct {
	Type      string         `json:"type"`
	Version   int            `json:"version"`
	ID        ids.Transcript `json:"id"`
	Key       ids.Session    `json:"key"`
	Part      int            `json:"part"`
	Timestamp time.Time      `json:"timestamp"`
}

// carryOver is the second line of a later part. It nests its copies of earlier events, so that
// reading all parts line by line still meets each event once.
type carryOver struct {
	Type      string    `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	Carried
	Kept []Event `json:"kept"`
}

func appendLine[T header | carryOver | Event](data []byte, line T) []byte {
	buf := bytes.NewBuffer(data)
	encoder := json.NewEncoder(buf)
	encoder.SetEscapeHTML(false) // people read and grep these
	if err := encoder.Encode(line); err != nil {
		panic(err) // JSON can hold each of these types
	}
	return buf.Bytes()
}

package session

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// Portable returns an item's value as another installation should hold it: a head loses its lease
// and its note of a timer, since neither goes along. busy is the session to which the item gives
// work, as mail, an open turn or a damaged head that its runner must mend, if any.
func Portable(key platform.Key, value []byte) (portable []byte, busy ids.Session, err error) {
	if owner, isMail := strings.CutPrefix(key.Partition, mailPartition("")); isMail {
		return value, ids.Session(owner), nil
	}
	if !strings.HasPrefix(key.Partition, headPartition("")) {
		return value, "", nil
	}
	h, err := codec.Unmarshal[head](value)
	if errors.Is(err, codec.ErrDamaged) {
		return value, ids.Session(key.Sort), nil
	}
	if err != nil {
		return nil, "", fmt.Errorf("session %s: %w", key.Sort, err)
	}
	if h.Turn.Open() {
		busy = ids.Session(key.Sort)
	}
	h.Tenure, h.Turn.WaitsUntil = tenure{}, time.Time{}
	return codec.Marshal(h), busy, nil
}

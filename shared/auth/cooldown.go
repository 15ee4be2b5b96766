package auth

import (
	"context"
	"fmt"
	"time"

	"github.com/spiny-gateway/spiny/shared/codec"
	"github.com/spiny-gateway/spiny/shared/config"
	"github.com/spiny-gateway/spiny/shared/platform"
)

const (
	partition = "cooldowns"
	// memory is how long after its last failure a key starts afresh.
	memory  = 24 * time.Hour
	maxRest = time.Hour
	// freeProbes is how often a key may fail in a row before its probes are spaced out.
	freeProbes = 2
)

// Reason is a failure that is the key's, and not the request's or the provider's.
type Reason string

// The reasons to rest a key.
const (
	Denied    Reason = "auth"
	Billing   Reason = "billing"
	RateLimit Reason = "rate-limit"
)

// Cooldown is how one key has fared with one model. It is zero for a healthy key.
type Cooldown struct {
	Reason   Reason    `json:"reason"`
	Failures int       `json:"failures"`
	FailedAt time.Time `json:"failedAt"`
	// Until is when the key takes its usual place again.
	Until time.Time `json:"until"`
	// ProbeAt is from when it is tried if nothing else answers.
	ProbeAt time.Time `json:"probeAt"`
}

// cooldownKey follows the key and not its profile, so a replaced key starts clean. It has the model
// because rate limits and permissions are a model's, and the next may well answer.
func cooldownKey(m config.Model) platform.Key {
	return platform.Key{Partition: partition, Sort: digest(m.Ref() + " " + m.BaseURL + " " + m.APIKey.Reveal())}
}

func readCooldowns(ctx context.Context, p platform.Platform) (map[string]Cooldown, error) {
	stored, err := codec.Query[Cooldown](ctx, p, platform.Range{Partition: partition})
	if err != nil {
		return nil, fmt.Errorf("read the cool-downs: %w", err)
	}
	cooldowns := map[string]Cooldown{}
	for _, s := range stored {
		cooldowns[s.Key.Sort] = s.Value
	}
	return cooldowns, nil
}

func (k *Keyring) cooldown(m config.Model) Cooldown {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.cooldowns[cooldownKey(m).Sort]
}

// Failed rests a key. Calls that were under way together count as one failure, since each builds
// on the cool-down that it started from.
func (k *Keyring) Failed(ctx context.Context, key Key, reason Reason, retryAfter time.Duration) {
	c := Cooldown{Reason: reason, Failures: key.Cooldown.Failures + 1, FailedAt: k.now().UTC()}
	rest, probe := doubled(time.Minute, c.Failures-1, maxRest), doubled(5*time.Second, c.Failures-1-freeProbes, 5*time.Minute)
	if reason == RateLimit {
		rest = max(doubled(15*time.Second, c.Failures-1, 5*time.Minute), min(retryAfter, maxRest))
		probe = min(probe, 30*time.Second)
	}
	c.Until, c.ProbeAt = c.FailedAt.Add(rest), c.FailedAt.Add(probe)
	k.record(ctx, c, platform.Put(cooldownKey(key.Model), codec.Marshal(c)).Until(c.FailedAt.Add(memory)))
}

// Worked ends a key's cool-down. For a healthy key it does nothing.
func (k *Keyring) Worked(ctx context.Context, key Key) {
	if key.Cooldown.Failures > 0 {
		k.record(ctx, Cooldown{}, platform.Delete(cooldownKey(key.Model)))
	}
}

// record only logs a failed write: losing a cool-down costs a call, and failing would cost the answer.
func (k *Keyring) record(ctx context.Context, c Cooldown, write platform.Write) {
	if err := k.platform.Table.Write(ctx, write); err != nil {
		k.log.Warn("cannot store a key's cool-down", "err", err)
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.cooldowns[write.Key.Sort] = c
}

func doubled(first time.Duration, times int, limit time.Duration) time.Duration {
	if times < 0 {
		return 0
	}
	return min(first<<min(times, 16), limit)
}

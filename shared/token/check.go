package token

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/netip"

	"github.com/spiny-gateway/spiny/shared/secret"
)

// StrongLength is where guessing becomes hopeless, so that the right token need never wait.
const StrongLength = 24

// Matches reports whether given is the token, in a time that tells nothing of it.
func Matches(given string, want secret.Value) bool {
	a, b := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(want.Reveal()))
	return subtle.ConstantTimeCompare(a[:], b[:]) == 1
}

// Network names a client. One with IPv6 has a whole /64 to choose from.
func Network(address string) string {
	ip, err := netip.ParseAddr(address)
	if withPort, portErr := netip.ParseAddrPort(address); portErr == nil {
		ip, err = withPort.Addr(), nil
	}
	switch ip = ip.Unmap(); {
	case err != nil:
		return "unknown"
	case ip.Is6():
		return netip.PrefixFrom(ip, 64).Masked().String()
	default:
		return ip.String()
	}
}

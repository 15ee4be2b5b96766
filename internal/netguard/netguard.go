// Package netguard keeps connections that a model asks for on the public internet.
package netguard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"
)

// ErrRefused reports a host that has an address off the public internet.
var ErrRefused = errors.New("not a public address")

const (
	attemptTimeout = 5 * time.Second
	maxAttempts    = 8
)

var (
	globalUnicast = netip.MustParsePrefix("2000::/3")
	nat64         = netip.MustParsePrefix("64:ff9b::/96")
	sixToFour     = netip.MustParsePrefix("2002::/16")
	// special holds the ranges of IANA's special-purpose registries that netip counts as global.
	special = []netip.Prefix{
		netip.MustParsePrefix("0.0.0.0/8"),
		netip.MustParsePrefix("100.64.0.0/10"), // carrier-grade NAT
		netip.MustParsePrefix("192.0.0.0/24"),
		netip.MustParsePrefix("192.88.99.0/24"), // 6to4 relays
		netip.MustParsePrefix("198.18.0.0/15"),
		netip.MustParsePrefix("240.0.0.0/4"),
		netip.MustParsePrefix("2001::/23"), // includes Teredo
	}
)

// Public reports whether addr is on the public internet. An IPv6 address that carries an IPv4 one
// is judged by the one it carries.
func Public(addr netip.Addr) bool {
	addr = addr.Unmap()
	switch b := addr.As16(); {
	case nat64.Contains(addr):
		addr = netip.AddrFrom4([4]byte(b[12:]))
	case sixToFour.Contains(addr):
		addr = netip.AddrFrom4([4]byte(b[2:6]))
	}
	return addr.IsGlobalUnicast() && !addr.IsPrivate() && (addr.Is4() || globalUnicast.Contains(addr)) &&
		!slices.ContainsFunc(special, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// Guard dials public addresses only. The zero Guard uses the real network and has no exceptions.
type Guard struct {
	// AllowedHosts may have any address. A name must match whole, in any case.
	AllowedHosts []string
	// Lookup and Dial replace the system's resolver and dialer. Dial is only ever given an IP address.
	Lookup func(ctx context.Context, network, host string) ([]netip.Addr, error)
	Dial   func(ctx context.Context, network, address string) (net.Conn, error)
}

// DialContext resolves the host once and dials the very addresses that it checked, so a name
// cannot change its answer in between.
func (g Guard) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	addrs, err := g.resolve(ctx, host)
	if err != nil {
		return nil, err
	}
	if !g.allows(host) && slices.ContainsFunc(addrs, func(a netip.Addr) bool { return !Public(a) }) {
		return nil, fmt.Errorf("%s is %w", host, ErrRefused)
	}
	dial := g.Dial
	if dial == nil {
		dial = (&net.Dialer{Timeout: attemptTimeout}).DialContext
	}
	var first error
	for _, addr := range addrs[:min(len(addrs), maxAttempts)] {
		conn, err := dial(ctx, network, net.JoinHostPort(addr.Unmap().String(), port))
		if err == nil {
			return conn, nil
		}
		first = cmp.Or(first, err)
	}
	return nil, cmp.Or(first, fmt.Errorf("%s has no address", host))
}

func (g Guard) resolve(ctx context.Context, host string) ([]netip.Addr, error) {
	if addr, err := netip.ParseAddr(host); err == nil {
		return []netip.Addr{addr}, nil
	}
	if g.Lookup != nil {
		return g.Lookup(ctx, "ip", host)
	}
	return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
}

func (g Guard) allows(host string) bool {
	return slices.ContainsFunc(g.AllowedHosts, func(allowed string) bool {
		return strings.EqualFold(strings.TrimSuffix(allowed, "."), strings.TrimSuffix(host, "."))
	})
}

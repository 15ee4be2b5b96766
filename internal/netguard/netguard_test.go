package netguard_test

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/spiny-gateway/spiny/internal/netguard"
)

// attempt dials through fakes, which connect to nothing, and returns what would have been dialled.
func attempt(t *testing.T, host string, answers ...string) (dialled []string, refused bool) {
	guard := netguard.Guard{
		AllowedHosts: []string{"Wiki.test"},
		Lookup: func(context.Context, string, string) (addrs []netip.Addr, _ error) {
			for _, answer := range answers {
				addrs = append(addrs, netip.MustParseAddr(answer))
			}
			answers = []string{"127.0.0.1"} // a second look would get another answer
			return addrs, nil
		},
		Dial: func(_ context.Context, _, address string) (net.Conn, error) {
			dialled = append(dialled, address)
			return nil, errors.New("recorded")
		},
	}
	_, err := guard.DialContext(t.Context(), "tcp", net.JoinHostPort(host, "80"))
	return dialled, errors.Is(err, netguard.ErrRefused)
}

func TestRefusedAddressesAreNeverDialled(t *testing.T) {
	addresses := strings.Fields(":: ::1 fe80::1 fe80::1%eth0 fd00::1 fec0::1 ff02::1 ff0e::1 64:ff9b:1::1 2001::1 2002:a00:1::1%eth0 ::10.0.0.1")
	for v4 := range strings.FieldsSeq("0.0.0.0 0.1.2.3 10.0.0.1 127.0.0.1 172.31.0.1 192.168.0.1 169.254.1.1 100.64.0.1 100.127.255.255 224.0.0.1 255.255.255.255") {
		b := netip.MustParseAddr(v4).As4()
		addresses = append(addresses, v4, "::ffff:"+v4, "64:ff9b::"+v4, netip.AddrFrom16([16]byte{0x20, 2, b[0], b[1], b[2], b[3]}).String())
	}
	for _, address := range addresses {
		for _, host := range []string{address, "site.test", "sub.wiki.test"} {
			if dialled, refused := attempt(t, host, "203.0.113.1", address); !refused || dialled != nil {
				t.Errorf("%s at %s: refused %t, dialled %v", host, address, refused, dialled)
			}
		}
	}
}

func TestTheCheckedAddressesAreDialled(t *testing.T) {
	got, _ := attempt(t, "site.test", "::ffff:203.0.113.1", "2001:db8::1", "64:ff9b::203.0.113.1")
	if diff := cmp.Diff([]string{"203.0.113.1:80", "[2001:db8::1]:80", "[64:ff9b::cb00:7101]:80"}, got); diff != "" {
		t.Error(diff)
	}
	got, _ = attempt(t, "wiki.test.", "10.0.0.1")
	if diff := cmp.Diff([]string{"10.0.0.1:80"}, got); diff != "" {
		t.Error("an allowed host:", diff)
	}
}

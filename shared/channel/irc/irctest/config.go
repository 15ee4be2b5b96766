package irctest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/testkit"
)

const (
	certificateFile = "certificate.pem"
	keyFile         = "key.pem"
)

// writeCertificate makes a certificate that signs itself, and returns a pool that trusts it.
func (s *Server) writeCertificate() *x509.CertPool {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	testkit.Must(s.t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "irc.test"}, IPAddresses: []net.IP{net.ParseIP(Host)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		KeyUsage: x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign, IsCA: true, BasicConstraintsValid: true,
	}
	certificateDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	testkit.Must(s.t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	testkit.Must(s.t, err)
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificateDER})
	s.write(certificateFile, string(certificate))
	s.write(keyFile, string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})))
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(certificate)
	return roots
}

// Left alone, ngIRCd listens on every address, looks clients up in the DNS, calls their ident
// service and reads more settings from /etc.
func (s *Server) ngircdConfig() string {
	penalty := 0
	if s.FloodLimits {
		penalty = -1
	}
	return fmt.Sprintf(`
[Global]
Name = irc.test
Info = Test server
AdminInfo1 = Test
AdminInfo2 = Test
AdminEMail = admin@irc.test
MotdPhrase = Welcome
Listen = %[1]s
Ports = %[2]d
Password = %[3]s
[Limits]
MaxConnectionsIP = 0
MaxNickLength = 30
MaxPenaltyTime = %[4]d
[Options]
DNS = no
Ident = no
PAM = no
IncludeDir =
[SSL]
Ports = %[5]d
CertFile = %[6]s/%[7]s
KeyFile = %[6]s/%[8]s
`, Host, s.Port, s.Password, penalty, s.TLSPort, s.dir, certificateFile, keyFile)
}

func (s *Server) inspircdConfig() string {
	limits := `threshold="100000" commandrate="100000000" recvq="1M"`
	if s.FloodLimits {
		// Without fake lag, a client that is too fast is disconnected and not merely slowed.
		limits = `threshold="10" commandrate="1000" recvq="8192" fakelag="no"`
	}
	if s.Password != "" {
		limits += fmt.Sprintf(" password=%q", s.Password)
	}
	config := fmt.Sprintf(`
<server name="irc.test" description="Test server" network="Test" id="001">
<path configdir="%[1]s" datadir="%[1]s" logdir="%[1]s" runtimedir="%[1]s">
<dns server="%[2]s" sourceip="%[2]s">
<sslprofile name="clients" provider="gnutls" certfile="%[3]s" keyfile="%[4]s" requestclientcert="no">
<bind address="%[2]s" port="%[5]d" type="clients">
<bind address="%[2]s" port="%[6]d" type="clients" sslprofile="clients">
<connect allow="*" resolvehostnames="no" useident="no" localmax="1000" globalmax="1000" %[7]s>
<performance clonesonconnect="no">
<chanhistory bots="yes" prefixmsg="yes">
`, s.dir, Host, certificateFile, keyFile, s.Port, s.TLSPort, limits)
	modules := []string{
		"ssl_gnutls", "cap", "ircv3", "ircv3_batch", "ircv3_chghost", "ircv3_ctctags", "ircv3_msgid",
		"ircv3_servertime", "chanhistory", "services_account",
	}
	if s.Services {
		modules = append(modules, "spanningtree")
		config += fmt.Sprintf(`
<bind address="%[1]s" port="%[2]d" type="servers">
<link name="services.test" ipaddr="%[1]s" port="%[2]d" allowmask="%[1]s" sendpass="link" recvpass="link">
<uline server="services.test" silent="yes">
<sasl target="services.test" requiressl="no">
`, Host, s.linkPort)
		if !s.NoSASL {
			modules = append(modules, "sasl")
		}
	}
	return config + `<module name="` + strings.Join(modules, "\">\n<module name=\"") + `">`
}

// Atheme sends no mail, since it has no program to send it with and verifies no address.
func (s *Server) athemeConfig() string {
	return fmt.Sprintf(`
loadmodule "modules/protocol/inspircd";
loadmodule "modules/backend/opensex";
loadmodule "modules/crypto/pbkdf2v2";
loadmodule "modules/nickserv/main";
loadmodule "modules/nickserv/identify";
loadmodule "modules/nickserv/register";
loadmodule "modules/saslserv/main";
loadmodule "modules/saslserv/plain";
serverinfo {
	name = "services.test"; desc = "Test services"; numeric = "00A"; recontime = 1; netname = "Test";
	hidehostsuffix = "users.test"; adminname = "Test"; adminemail = "admin@irc.test"; registeremail = "admin@irc.test";
	loglevel = { error; info; }; maxlogins = 5; maxusers = 5; auth = none; casemapping = rfc1459;
};
uplink "irc.test" { host = "%s"; port = %d; password = "link"; };
nickserv { nick = "NickServ"; user = "NickServ"; host = "services.test"; real = "Nicknames"; maxnicks = 5; };
saslserv { nick = "SaslServ"; user = "SaslServ"; host = "services.test"; real = "SASL"; };
general { flood_msgs = 0; commit_interval = 5; };
`, Host, s.linkPort)
}

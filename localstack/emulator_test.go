//go:build emulator

package localstack

import (
	"cmp"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spiny-gateway/spiny/internal/test/e2e/harness"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/localstack/internal/iam"
)

// emulator is where every AWS call goes.
var emulator *url.URL

// startEmulator takes the emulator that $AWS_ENDPOINT_URL names, or starts ministack. It then
// replaces all of the user's AWS settings, for this process and its children.
func startEmulator(t testing.TB) {
	endpoint := os.Getenv("AWS_ENDPOINT_URL")
	if endpoint == "" {
		endpoint = startMinistack(t)
	}
	var err error
	emulator, err = url.Parse(endpoint)
	testkit.Must(t, err)
	if emulator.Hostname() == "localhost" {
		// With an address in place of a name, S3 clients keep the bucket out of the host.
		emulator.Host = net.JoinHostPort("127.0.0.1", emulator.Port())
	}
	if !net.ParseIP(emulator.Hostname()).IsLoopback() {
		t.Fatalf("AWS_ENDPOINT_URL is %s; these tests delete data, so they take only a loopback address", endpoint)
	}
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") || strings.HasPrefix(name, "CDK_") {
			testkit.Must(t, os.Unsetenv(name))
		}
	}
	for name, value := range awsSettings() {
		testkit.Must(t, os.Setenv(name, value)) //nolint:usetesting // it outlasts every test
	}
}

func awsSettings() map[string]string {
	return map[string]string{
		"AWS_ENDPOINT_URL": emulator.String(), "AWS_ENDPOINT_URL_S3": emulator.String(),
		"AWS_REGION": iam.Region, "AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test",
		"AWS_CONFIG_FILE": os.DevNull, "AWS_SHARED_CREDENTIALS_FILE": os.DevNull, "AWS_EC2_METADATA_DISABLED": "true",
		"CDK_DISABLE_CLI_TELEMETRY": "true", "CDK_DISABLE_VERSION_CHECK": "true",
	}
}

// tether runs its arguments until they end or its input closes, and then kills its own process
// group. No function's process is thus left behind, even if the tests are killed.
const tether = `("$@"; kill -s KILL 0) & read _; kill -s KILL 0`

func startMinistack(t testing.TB) (endpoint string) {
	dir, port := t.TempDir(), strconv.Itoa(harness.FreePort(t))
	log, err := os.Create(filepath.Join(dir, "log"))
	testkit.Must(t, err)
	defer log.Close()
	cmd := exec.CommandContext(t.Context(), "sh", "-c", tether, "sh", "./ministack.sh", tool(t, "SPINY_MINISTACK"), port, dir)
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = log, log, &syscall.SysProcAttr{Setpgid: true}
	input, err := cmd.StdinPipe()
	testkit.Must(t, err)
	testkit.Must(t, cmd.Start())
	t.Cleanup(func() {
		testkit.Must(t, input.Close())
		_ = cmd.Wait() // It has killed itself.
		if t.Failed() {
			output, _ := os.ReadFile(log.Name())
			t.Logf("ministack's log:\n%s", output)
		}
	})

	address := net.JoinHostPort("127.0.0.1", port)
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		if connection, err := new(net.Dialer).DialContext(t.Context(), "tcp", address); err == nil {
			testkit.Must(t, connection.Close())
			return "http://" + address
		}
	}
	t.Fatalf("ministack does not listen on %s", address)
	return ""
}

// tool returns the program that a variable names.
func tool(t testing.TB, variable string) string {
	path, err := exec.LookPath(os.Getenv(variable))
	if err != nil {
		t.Fatal(fmt.Errorf("$%s names no program; run these tests with `make test-aws`: %w", variable, err))
	}
	return path
}

// forFunctions returns a loopback URL as functions reach it. In a container they need the name
// under which it knows this machine.
func forFunctions(address string) string {
	return strings.Replace(address, "127.0.0.1", cmp.Or(os.Getenv("SPINY_FUNCTIONS_HOST"), "127.0.0.1"), 1)
}

//go:build emulator

package localstack

import (
	"encoding/json"
	"net/http"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/spiny-gateway/spiny/internal/test/mock/ecsmock"
	"github.com/spiny-gateway/spiny/internal/test/testkit"
	"github.com/spiny-gateway/spiny/shared/platform/aws"
)

const sandboxImage = "example.com/tools:1"

// fargate runs the stack's tasks, which an emulator does not.
type fargate struct {
	ecs *ecsmock.Server
	// broker is the loopback address of the broker's Function URL.
	broker string
	// slowStart keeps workers from the broker while it is locked.
	slowStart sync.RWMutex
}

func (d *deployment) fakeFargate(t testing.TB) {
	worker, err := filepath.Abs(filepath.Join("..", "bin", "lambda", runtime.GOARCH, "spiny-worker.bin"))
	testkit.Must(t, err)
	door := frontDoor(t, d.Sandbox.Broker)
	d.broker = serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		d.slowStart.RLock()
		defer d.slowStart.RUnlock()
		door.ServeHTTP(w, r)
	}))
	d.ecs = ecsmock.Start(t, ecsmock.Options{
		Cluster: d.Sandbox.Cluster, Images: []string{d.Sandbox.SupplyImage, sandboxImage}, Objects: map[string]string{d.Sandbox.Worker: worker},
	})
	address, err := url.Parse(*d.ecs.Config().BaseEndpoint)
	testkit.Must(t, err)
	d.recorder.ECS = httputil.NewSingleHostReverseProxy(address)
	d.recorder.TaskRoles = []string{d.Sandbox.TaskRole, d.Sandbox.ExecutionRole}
}

// withLocalBroker keeps workers from looking up the Function URL's name, which is the real AWS's.
func (f *fargate) withLocalBroker(t testing.TB, description string) string {
	resources, err := aws.ParseResources(description)
	testkit.Must(t, err)
	if resources.Sandbox.Broker != "" {
		resources.Sandbox.Broker = f.broker
	}
	data, err := json.Marshal(resources)
	testkit.Must(t, err)
	return string(data)
}

package simulation

import (
	"context"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/secret"
)

// wrap puts the scheduler between the stages and a platform, and shows the watch what passes.
func wrap(p platform.Platform, s *scheduler, w *watch) platform.Platform {
	return platform.Platform{
		Inbound:    queue{p.Inbound, s, "inbound"},
		Turns:      queue{p.Turns, s, "turns"},
		Background: queue{p.Background, s, "background"},
		Timers:     timers{p.Timers, s},
		Workflow:   workflow{p.Workflow, s},
		Table:      table{p.Table, s, w},
		Blobs:      blobs{p.Blobs, s, w, ""},
		Secrets:    secrets{p.Secrets, s, w},
		Workspace: func(agent ids.Agent, dir string) platform.Blobs {
			return blobs{p.Workspace(agent, dir), s, w, "workspaces/" + string(agent) + "/"}
		},
		Sandboxes: p.Sandboxes,
		Shell:     p.Shell,
		Host:      p.Host,
	}
}

type table struct {
	platform.Table
	s *scheduler
	w *watch
}

func (t table) Get(ctx context.Context, key platform.Key) (platform.Item, error) {
	c := call{service: "table", what: "get " + key.Partition, effect: reads}
	return through(ctx, t.s, c, func(ctx context.Context) (platform.Item, error) {
		item, err := t.Table.Get(ctx, key)
		t.w.storage(ctx, key.Partition+"/", len(item.Value))
		return item, err
	})
}

func (t table) Query(ctx context.Context, r platform.Range) ([]platform.Item, error) {
	c := call{service: "table", what: "query " + r.Partition, effect: reads}
	return through(ctx, t.s, c, func(ctx context.Context) ([]platform.Item, error) {
		items, err := t.Table.Query(ctx, r)
		size := 0
		for _, item := range items {
			size += len(item.Value)
		}
		t.w.storage(ctx, r.Partition+"/", size)
		return items, err
	})
}

func (t table) Scan(context.Context, platform.Key, int) (platform.Page, error) {
	t.w.object(flatCost, "a stage scanned the table")
	return platform.Page{}, platform.ErrInvalid
}

func (t table) Write(ctx context.Context, all ...platform.Write) error {
	what, size := "write", 0
	for _, w := range all {
		what += " " + kindOf(w.Key)
		size += len(w.Value)
	}
	return t.s.do(ctx, call{service: "table", what: what, effect: writes}, func(ctx context.Context) error {
		t.w.storage(ctx, "", size)
		for _, w := range all {
			t.w.touched(ctx, w.Key.Partition+"/")
		}
		err := t.Table.Write(ctx, all...)
		if err == nil {
			t.w.written(ctx, all)
		}
		return err
	})
}

func kindOf(key platform.Key) string {
	kind, _, _ := strings.Cut(key.Partition, "/")
	return kind
}

type blobs struct {
	inner platform.Blobs
	s     *scheduler
	w     *watch
	// root tells a workspace's files from the platform's own blobs.
	root string
}

func (b blobs) call(verb, key string, e effect) call {
	return call{service: "blobs", what: verb + " " + b.root + key, effect: e}
}

func (b blobs) Get(ctx context.Context, key string) (platform.Blob, error) {
	return through(ctx, b.s, b.call("get", key, reads), func(ctx context.Context) (platform.Blob, error) {
		blob, err := b.inner.Get(ctx, key)
		b.w.storage(ctx, b.root+key, len(blob.Data))
		return blob, err
	})
}

func (b blobs) List(ctx context.Context, prefix string) ([]platform.BlobInfo, error) {
	return through(ctx, b.s, b.call("list", prefix, reads), func(ctx context.Context) ([]platform.BlobInfo, error) {
		found, err := b.inner.List(ctx, prefix)
		size := 0
		for _, info := range found {
			size += len(info.Key)
		}
		b.w.storage(ctx, b.root+prefix, size)
		return found, err
	})
}

func (b blobs) Put(ctx context.Context, key string, data []byte, cond platform.BlobCondition) (platform.ETag, error) {
	return through(ctx, b.s, b.call("put", key, writes), func(ctx context.Context) (platform.ETag, error) {
		b.w.storage(ctx, b.root+key, len(data))
		tag, err := b.inner.Put(ctx, key, data, cond)
		if err == nil {
			b.w.put(ctx, b.root+key, data)
		}
		return tag, err
	})
}

func (b blobs) Delete(ctx context.Context, key string) error {
	return b.s.do(ctx, b.call("delete", key, writes), func(ctx context.Context) error {
		b.w.storage(ctx, b.root+key, 0)
		return b.inner.Delete(ctx, key)
	})
}

func (b blobs) DeleteIf(ctx context.Context, key string, expect platform.ETag) error {
	return b.s.do(ctx, b.call("delete", key, writes), func(ctx context.Context) error {
		b.w.storage(ctx, b.root+key, 0)
		return b.inner.DeleteIf(ctx, key, expect)
	})
}

// secrets leaves out the writes, which only the command line makes.
type secrets struct {
	platform.Secrets
	s *scheduler
	w *watch
}

func (v secrets) Read(ctx context.Context, folder string) (map[string]secret.Value, error) {
	c := call{service: "secrets", what: "read " + folder, effect: reads}
	return through(ctx, v.s, c, func(ctx context.Context) (map[string]secret.Value, error) {
		v.w.storage(ctx, "", 0)
		return v.Secrets.Read(ctx, folder)
	})
}

// queue leaves out Receive, whose part the start of an invocation plays.
type queue struct {
	platform.Queue
	s    *scheduler
	name string
}

func (q queue) do(ctx context.Context, what string, do func(context.Context) error) error {
	return q.s.do(ctx, call{service: "queue", what: q.name + " " + what, effect: writes}, do)
}

func (q queue) Send(ctx context.Context, group platform.Group, body []byte) error {
	return q.do(ctx, "send "+string(group), func(ctx context.Context) error { return q.Queue.Send(ctx, group, body) })
}

func (q queue) Hide(ctx context.Context, receipt platform.Receipt, d time.Duration) error {
	return q.do(ctx, "hide", func(ctx context.Context) error { return q.Queue.Hide(ctx, receipt, d) })
}

func (q queue) Ack(ctx context.Context, receipt platform.Receipt) error {
	return q.do(ctx, "ack", func(ctx context.Context) error { return q.Queue.Ack(ctx, receipt) })
}

type timers struct {
	inner platform.Timers
	s     *scheduler
}

// Set, when duplicated, makes the timer fire twice.
func (t timers) Set(ctx context.Context, timer platform.Timer) error {
	return t.s.do(ctx, call{service: "timers", what: "set " + string(timer.Group), effect: writes}, func(ctx context.Context) error {
		defer func() { timer.Name += "/again" }()
		return t.inner.Set(ctx, timer)
	})
}

func (t timers) Cancel(ctx context.Context, name string) error {
	return t.s.do(ctx, call{service: "timers", what: "cancel", effect: writes}, func(ctx context.Context) error { return t.inner.Cancel(ctx, name) })
}

type workflow struct {
	inner platform.Workflow
	s     *scheduler
}

func (w workflow) do(ctx context.Context, what string, do func(context.Context) error) error {
	return w.s.do(ctx, call{service: "workflow", what: what, effect: writes}, do)
}

func (w workflow) Start(ctx context.Context, run ids.Run, timeout time.Duration) error {
	return w.do(ctx, "start "+string(run), func(ctx context.Context) error { return w.inner.Start(ctx, run, timeout) })
}

func (w workflow) Finish(ctx context.Context, token platform.Token) error {
	return w.do(ctx, "finish", func(ctx context.Context) error { return w.inner.Finish(ctx, token) })
}

func (w workflow) Stop(ctx context.Context, run ids.Run) error {
	return w.do(ctx, "stop "+string(run), func(ctx context.Context) error { return w.inner.Stop(ctx, run) })
}

func (w workflow) Running(ctx context.Context, run ids.Run) (bool, error) {
	c := call{service: "workflow", what: "running " + string(run), effect: reads}
	return through(ctx, w.s, c, func(ctx context.Context) (bool, error) { return w.inner.Running(ctx, run) })
}

// Package localstack tests the deployed stack on an AWS emulator; `make test-aws` runs it.
//
// All tests share one deployment and one config. A file declares the agents that it needs, each of
// which gets a bot and a workspace, and a test takes its agent's view:
//
//	var greeter = declare(agent{id: "greeter"})
//
//	func TestGreeting(t *testing.T) {
//		t.Parallel()
//		s := use(t, greeter)
//		harness.Equal(t, "reply", s.Bot.Ask(owner, "hello"), "re: hello")
//	}
//
// The model is shared too, so a message with a scripted answer needs a text of its own. ministack
// runs one runner at a time, so an answer that is held back holds up every test.
//
// After the last test, the functions' calls are checked against their roles, and the logs and
// stores for secrets. A write that a role is granted therefore needs a test that makes it happen.
package localstack

// Package live talks through the gateway with a real model, SmolLM2 135M on llama.cpp's server.
// `make test-live` installs both and runs it. The conversation on IRC also needs Debian's ngircd.
package live

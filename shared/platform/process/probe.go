package process

import "context"

// Probe names the driver that a first command would get, or says why there is none.
func (r *Runner) Probe(ctx context.Context) (string, error) {
	d, err := r.choose(ctx)
	if err != nil {
		return "", err
	}
	return d.name(), nil
}

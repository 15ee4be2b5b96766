package api

import (
	"context"

	"github.com/spiny-gateway/spiny/shared/status"
)

func (s *Server) status(ctx context.Context, _ struct{}) (status.Report, error) {
	cfg, err := s.env.Config(ctx)
	if err != nil {
		return status.Report{}, err
	}
	return status.Read(ctx, s.env.Platform, cfg, s.env.Now())
}

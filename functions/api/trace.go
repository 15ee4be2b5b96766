package api

import (
	"context"

	"github.com/spiny-gateway/spiny/shared/trace/story"
)

func (s *Server) getTrace(ctx context.Context, q story.Query) (story.Result, error) {
	if err := q.Validate(); err != nil {
		return story.Result{}, invalidf("%v", err)
	}
	return story.Find(ctx, s.env.Platform, s.env.Now(), q)
}

package memory

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/spiny-gateway/spiny/functions/runner/internal/tool"
)

const (
	embeddingTimeout  = 10 * time.Second
	maxEmbeddingBytes = 16 << 20
)

// embedder calls the agent's OpenAI-compatible /embeddings.
type embedder struct{ tool.Turn }

type embeddingRequest struct {
	Model string   `json:"model"`
	Input []string `json:"input"`
}

type embedding struct {
	Index  int       `json:"index"`
	Vector []float32 `json:"embedding"`
}

func (e embedder) embed(ctx context.Context, texts []string) ([][]float32, error) {
	ctx, cancel := context.WithTimeout(ctx, embeddingTimeout)
	defer cancel()
	request := embeddingRequest{Model: e.Agent.Memory.Embedding.ID}
	for _, text := range texts {
		request.Input = append(request.Input, e.Config.Redactor.Redact(text))
	}
	items, err := e.call(ctx, request)
	if err != nil {
		return nil, fmt.Errorf("%.300s", e.Config.Redactor.Redact(err.Error()))
	}
	vectors := make([][]float32, len(texts))
	// Some servers give no index, and keep the order.
	indexed := slices.ContainsFunc(items, func(item embedding) bool { return item.Index != 0 })
	for i, item := range items {
		if !indexed {
			item.Index = i
		}
		if item.Index >= 0 && item.Index < len(vectors) {
			vectors[item.Index] = item.Vector
		}
	}
	if slices.ContainsFunc(vectors, func(v []float32) bool { return len(v) == 0 }) {
		return nil, errors.New("its answer lacks a vector")
	}
	return vectors, nil
}

func (e embedder) call(ctx context.Context, r embeddingRequest) ([]embedding, error) {
	response, err := e.post(ctx, r)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(http.MaxBytesReader(nil, response.Body, maxEmbeddingBytes))
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return nil, fmt.Errorf("its answer is over %d MiB", maxEmbeddingBytes>>20)
	} else if err != nil {
		return nil, fmt.Errorf("read its answer: %w", err)
	}
	var answer struct {
		Data  []embedding `json:"data"`
		Error struct {
			Message string `json:"message"`
		} `json:"error"`
	}
	err = json.Unmarshal(body, &answer)
	switch {
	case response.StatusCode >= http.StatusMultipleChoices:
		return nil, fmt.Errorf("it answered %s: %s", response.Status, cmp.Or(answer.Error.Message, string(body)))
	case err != nil:
		return nil, fmt.Errorf("its answer is not a list of embeddings: %w", err)
	}
	return answer.Data, nil
}

// post follows no redirect, which would take the provider's headers along.
func (e embedder) post(ctx context.Context, r embeddingRequest) (*http.Response, error) {
	model := e.Agent.Memory.Embedding
	body, err := json.Marshal(r)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, strings.TrimRight(model.BaseURL, "/")+"/embeddings", bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept", "application/json")
	request.Header.Set("Content-Type", "application/json")
	if key := model.APIKey.Reveal(); key != "" {
		request.Header.Set("Authorization", "Bearer "+key)
	}
	for name, value := range model.Headers {
		request.Header.Set(name, value.Reveal())
	}
	client := *e.Env.HTTP
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return client.Do(request)
}

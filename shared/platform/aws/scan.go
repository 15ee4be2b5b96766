package aws

import (
	"context"
	"fmt"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"

	"github.com/spiny-gateway/spiny/shared/platform"
)

func (t table) Scan(ctx context.Context, from platform.Key, limit int) (platform.Page, error) {
	var page platform.Page
	if err := platform.ValidateScan(limit); err != nil {
		return page, err
	}
	in := &dynamodb.ScanInput{TableName: &t.name, ConsistentRead: new(true), Limit: new(int32(limit))} //nolint:gosec // validated above
	if from != (platform.Key{}) {
		in.ExclusiveStartKey = encodeKey(from)
	}
	out, err := t.client.Scan(ctx, in)
	if err != nil {
		return page, fmt.Errorf("scan the table: %w", err)
	}
	for _, stored := range out.Items {
		item, err := decodeItem(stored)
		if err != nil {
			return page, err
		}
		if live(item) {
			page.Items = append(page.Items, item)
		}
	}
	last, err := decodeItem(out.LastEvaluatedKey)
	page.Next = last.Key
	return page, err
}

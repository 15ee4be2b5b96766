package aws

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

const (
	attrValue    = "val"
	attrRevision = "rev"
	// maxPageItems is more than fit in a page's megabyte.
	maxPageItems = 1 << 20
)

type table struct {
	client *dynamodb.Client
	name   string
}

type attributes = map[string]types.AttributeValue

func text(s string) types.AttributeValue { return &types.AttributeValueMemberS{Value: s} }

func seconds(t time.Time) types.AttributeValue {
	return &types.AttributeValueMemberN{Value: strconv.FormatInt(t.Unix(), 10)}
}

func encodeKey(k platform.Key) attributes {
	return attributes{stack.AttrPartition: text(k.Partition), stack.AttrSort: text(k.Sort)}
}

func encodeItem(item platform.Item) attributes {
	a := encodeKey(item.Key)
	a[attrRevision] = text(string(item.Revision))
	// As text, JSON can be read in the AWS console and travels without base64.
	if utf8.Valid(item.Value) {
		a[attrValue] = text(string(item.Value))
	} else {
		a[attrValue] = &types.AttributeValueMemberB{Value: item.Value}
	}
	if !item.Expires.IsZero() {
		a[stack.AttrExpires] = seconds(item.Expires)
	}
	return a
}

func decodeItem(a attributes) (platform.Item, error) {
	textOf := func(name string) string {
		if s, ok := a[name].(*types.AttributeValueMemberS); ok {
			return s.Value
		}
		return ""
	}
	item := platform.Item{
		Key:      platform.Key{Partition: textOf(stack.AttrPartition), Sort: textOf(stack.AttrSort)},
		Revision: platform.Revision(textOf(attrRevision)),
	}
	if value, ok := a[attrValue].(*types.AttributeValueMemberB); ok {
		item.Value = value.Value
	} else if value := textOf(attrValue); value != "" {
		item.Value = []byte(value)
	}
	if expires, ok := a[stack.AttrExpires].(*types.AttributeValueMemberN); ok {
		unix, err := strconv.ParseInt(expires.Value, 10, 64)
		if err != nil {
			return item, fmt.Errorf("the expiry of %s %s: %w", item.Key.Partition, item.Key.Sort, err)
		}
		item.Expires = time.Unix(unix, 0)
	}
	return item, nil
}

// live is needed because DynamoDB removes an expired item only days later.
func live(item platform.Item) bool { return item.Expires.IsZero() || item.Expires.After(time.Now()) }

func (t table) Get(ctx context.Context, key platform.Key) (platform.Item, error) {
	if err := key.Validate(); err != nil {
		return platform.Item{}, err
	}
	out, err := t.client.GetItem(ctx, &dynamodb.GetItemInput{TableName: &t.name, Key: encodeKey(key), ConsistentRead: new(true)})
	if err != nil {
		return platform.Item{}, fmt.Errorf("read %s %s: %w", key.Partition, key.Sort, err)
	}
	item, err := decodeItem(out.Item)
	if err == nil && (len(out.Item) == 0 || !live(item)) {
		return platform.Item{}, fmt.Errorf("%s %s: %w", key.Partition, key.Sort, platform.ErrNotFound)
	}
	return item, err
}

func (t table) Query(ctx context.Context, r platform.Range) ([]platform.Item, error) {
	if err := (platform.Key{Partition: r.Partition, Sort: "any"}).Validate(); err != nil {
		return nil, err
	}
	in, possible := t.queryFor(r)
	if !possible {
		return nil, nil
	}
	var items []platform.Item
	// Reads are billed, so the first page is no longer than asked for. Later ones grow, as expired
	// items may fill any number of them.
	for size := min(r.Limit, maxPageItems); ; size = min(size*4, maxPageItems) {
		if size > 0 {
			in.Limit = new(int32(size))
		}
		page, err := t.client.Query(ctx, in)
		if err != nil {
			return nil, fmt.Errorf("query %s: %w", r.Partition, err)
		}
		for _, stored := range page.Items {
			item, err := decodeItem(stored)
			if err != nil {
				return nil, err
			}
			if !live(item) {
				continue
			}
			if items = append(items, item); len(items) == r.Limit {
				return items, nil
			}
		}
		if in.ExclusiveStartKey = page.LastEvaluatedKey; len(in.ExclusiveStartKey) == 0 {
			return items, nil
		}
	}
}

// queryFor builds the first request, unless nothing can be in the range.
func (t table) queryFor(r platform.Range) (in *dynamodb.QueryInput, possible bool) {
	condition, values := stack.AttrPartition+" = :partition", attributes{":partition": text(r.Partition)}
	if r.Prefix != "" {
		condition += " AND begins_with(" + stack.AttrSort + ", :prefix)"
		values[":prefix"] = text(r.Prefix)
	}
	in = &dynamodb.QueryInput{
		TableName: &t.name, KeyConditionExpression: &condition, ExpressionAttributeValues: values,
		ConsistentRead: new(true), ScanIndexForward: new(!r.Descending),
	}
	if r.After == "" {
		return in, true
	}
	if strings.HasPrefix(r.After, r.Prefix) {
		in.ExclusiveStartKey = encodeKey(platform.Key{Partition: r.Partition, Sort: r.After})
		return in, true
	}
	// DynamoDB refuses to start outside the prefix. From there, all of it lies ahead or none does.
	return in, (r.After < r.Prefix) != r.Descending
}

package aws

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"github.com/spiny-gateway/spiny/shared/platform"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

// condition is a write's condition in DynamoDB's terms. The zero value always holds.
type condition struct {
	expression *string
	names      map[string]string
	values     attributes
}

func conditionOf(w platform.Write, now time.Time) condition {
	if !w.Conditional {
		return condition{}
	}
	c := condition{
		expression: new("attribute_not_exists(#revision) OR #expires <= :now"),
		names:      map[string]string{"#revision": attrRevision, "#expires": stack.AttrExpires},
		values:     attributes{":now": seconds(now)},
	}
	if w.Expect != "" {
		c.expression = new("#revision = :expect AND (attribute_not_exists(#expires) OR #expires > :now)")
		c.values[":expect"] = text(string(w.Expect))
	}
	return c
}

func (t table) Write(ctx context.Context, writes ...platform.Write) error {
	if err := platform.ValidateWrites(writes); err != nil || len(writes) == 0 {
		return err
	}
	if len(writes) > 1 {
		return t.transact(ctx, writes)
	}
	// A transaction costs twice as much.
	w := writes[0]
	if w.Op != platform.OpCheck {
		return t.writeOne(ctx, w)
	}
	revision, err := t.revision(ctx, w.Key)
	if err == nil && revision != w.Expect {
		return &platform.ConflictError{Key: w.Key}
	}
	return err
}

// revision is empty for an absent item.
func (t table) revision(ctx context.Context, key platform.Key) (platform.Revision, error) {
	item, err := t.Get(ctx, key)
	if errors.Is(err, platform.ErrNotFound) {
		return "", nil
	}
	return item.Revision, err
}

func (t table) writeOne(ctx context.Context, w platform.Write) (err error) {
	var made attempts
	watched := func(o *dynamodb.Options) { o.APIOptions = append(o.APIOptions, made.watch) }
	c := conditionOf(w, time.Now())
	if w.Op == platform.OpPut {
		_, err = t.client.PutItem(ctx, &dynamodb.PutItemInput{
			TableName: &t.name, Item: encodeItem(w.Item),
			ConditionExpression: c.expression, ExpressionAttributeNames: c.names, ExpressionAttributeValues: c.values,
		}, watched)
	} else {
		_, err = t.client.DeleteItem(ctx, &dynamodb.DeleteItemInput{
			TableName: &t.name, Key: encodeKey(w.Key),
			ConditionExpression: c.expression, ExpressionAttributeNames: c.names, ExpressionAttributeValues: c.values,
		}, watched)
	}
	if errorCode(err) == "ConditionalCheckFailedException" {
		if !made.mayHaveLanded {
			return &platform.ConflictError{Key: w.Key}
		}
		err = t.confirm(ctx, w)
	}
	if err != nil {
		return fmt.Errorf("write %s %s: %w", w.Key.Partition, w.Key.Sort, err)
	}
	return nil
}

// confirm returns nil if an attempt whose answer was lost is known to have landed. Only a put can
// show that: an item that is gone does not say who removed it.
func (t table) confirm(ctx context.Context, w platform.Write) error {
	if w.Op != platform.OpPut {
		return errUnknownOutcome
	}
	revision, err := t.revision(ctx, w.Key)
	if err == nil && revision != w.Revision {
		return errUnknownOutcome
	}
	return err
}

func (t table) transact(ctx context.Context, writes []platform.Write) error {
	// With the token, DynamoDB answers a repeat of what it has applied with success.
	in := &dynamodb.TransactWriteItemsInput{ClientRequestToken: new(rand.Text())}
	now := time.Now()
	for _, w := range writes {
		in.TransactItems = append(in.TransactItems, t.transactItem(w, conditionOf(w, now)))
	}
	_, err := t.client.TransactWriteItems(ctx, in)
	if i, reason := firstCancellation(err); reason == "ConditionalCheckFailed" && i < len(writes) {
		return &platform.ConflictError{Key: writes[i].Key}
	}
	if err != nil {
		return fmt.Errorf("write %s %s and %d more: %w", writes[0].Key.Partition, writes[0].Key.Sort, len(writes)-1, err)
	}
	return nil
}

func (t table) transactItem(w platform.Write, c condition) types.TransactWriteItem {
	switch w.Op {
	case platform.OpPut:
		return types.TransactWriteItem{Put: &types.Put{
			TableName: &t.name, Item: encodeItem(w.Item),
			ConditionExpression: c.expression, ExpressionAttributeNames: c.names, ExpressionAttributeValues: c.values,
		}}
	case platform.OpDelete:
		return types.TransactWriteItem{Delete: &types.Delete{
			TableName: &t.name, Key: encodeKey(w.Key),
			ConditionExpression: c.expression, ExpressionAttributeNames: c.names, ExpressionAttributeValues: c.values,
		}}
	default:
		return types.TransactWriteItem{ConditionCheck: &types.ConditionCheck{
			TableName: &t.name, Key: encodeKey(w.Key),
			ConditionExpression: c.expression, ExpressionAttributeNames: c.names, ExpressionAttributeValues: c.values,
		}}
	}
}

// firstCancellation finds the first write that a cancelled transaction objected to. If that one
// was merely busy, its condition is unknown, so a later failure is not yet the first.
func firstCancellation(err error) (index int, reason string) {
	if cancelled, ok := errors.AsType[*types.TransactionCanceledException](err); ok {
		for i, r := range cancelled.CancellationReasons {
			if code := sdk.ToString(r.Code); code != "" && code != "None" {
				return i, code
			}
		}
	}
	return 0, ""
}

package recorder

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"

	"github.com/spiny-gateway/spiny/localstack/internal/iam"
	"github.com/spiny-gateway/spiny/shared/platform/aws/stack"
)

// item holds the attribute types that Spiny stores.
type item map[string]struct {
	S, N string
	B    []byte
}

func (i item) size() (n int) {
	for name, value := range i {
		n += len(name) + len(value.S) + len(value.N) + len(value.B)
	}
	return n
}

type itemKey struct{ partition, sort string }

type tableInput struct {
	TableName, IndexName, KeyConditionExpression string
	Key, Item, ExpressionAttributeValues         item
	TransactItems                                []map[string]tableInput
}

var firstPlaceholder = regexp.MustCompile(`:\w+`)

func (in tableInput) key() itemKey {
	switch {
	case in.Item != nil:
		return itemKey{in.Item[stack.AttrPartition].S, in.Item[stack.AttrSort].S}
	case in.Key != nil:
		return itemKey{in.Key[stack.AttrPartition].S, in.Key[stack.AttrSort].S}
	}
	return itemKey{partition: in.ExpressionAttributeValues[firstPlaceholder.FindString(in.KeyConditionExpression)].S}
}

func (in tableInput) use(action string, enclosing ...string) iam.Use {
	resource := "table/" + in.TableName
	if in.IndexName != "" {
		resource += "/index/" + in.IndexName
	}
	return iam.Use{Action: "dynamodb:" + action, Resource: iam.ARN("dynamodb", resource), Context: map[string][]string{
		iam.LeadingKeys: {in.key().partition}, iam.EnclosingOperation: enclosing,
	}}
}

func (r *Recorder) dynamoDB(c *Call, x exchange) error {
	var in tableInput
	if err := json.Unmarshal(x.body, &in); err != nil {
		return err
	}
	landed := x.response.Code == http.StatusOK
	switch c.Operation {
	case "GetItem", "Query":
		var out struct {
			Item  item
			Items []item
		}
		_ = json.Unmarshal(x.response.Body.Bytes(), &out) // An abandoned call has read nothing.
		size := out.Item.size()
		for _, found := range out.Items {
			size += found.size()
		}
		c.Uses, c.Billed, c.Units = []iam.Use{in.use(c.Operation)}, TableRead, started(size, 4<<10)
	case "PutItem", "DeleteItem":
		c.Uses, c.Billed, c.Units = []iam.Use{in.use(c.Operation)}, TableWrite, r.write(in, landed)
	case "TransactWriteItems":
		// IAM has no action for a transaction, only for its parts. Each is billed twice.
		c.Billed = TableWrite
		for _, parts := range in.TransactItems {
			for kind, part := range parts {
				if kind == "Update" {
					return fmt.Errorf("the recorder cannot size an update of %v", part.key())
				}
				c.Uses = append(c.Uses, part.use(kind+"Item", c.Operation))
				c.Units += 2 * r.write(part, landed && kind != "ConditionCheck")
			}
		}
	}
	return nil
}

// write returns the units of a write, which go by the larger of the old item and the new.
func (r *Recorder) write(in tableInput, changes bool) float64 {
	units := started(max(r.itemSizes[in.key()], in.Item.size()), 1<<10)
	if changes {
		r.itemSizes[in.key()] = in.Item.size()
	}
	return units
}

package aws

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path"
	"strings"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/spiny-gateway/spiny/internal/budget"
	"github.com/spiny-gateway/spiny/shared/platform"
)

// blobs is the part of a bucket below a prefix.
type blobs struct {
	client         *s3.Client
	bucket, prefix string
}

func (b blobs) below(prefix string) blobs { return blobs{b.client, b.bucket, b.prefix + prefix} }

func (b blobs) Get(ctx context.Context, key string) (platform.Blob, error) {
	if err := platform.ValidateBlob(key, 0); err != nil {
		return platform.Blob{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, transferTimeout)
	defer cancel()
	out, err := b.client.GetObject(ctx, &s3.GetObjectInput{Bucket: &b.bucket, Key: new(b.prefix + key)})
	// A missing bucket is a 404 too, and must not pass for an empty one.
	if errorCode(err) == "NoSuchKey" {
		err = platform.ErrNotFound
	}
	if err != nil {
		return platform.Blob{}, fmt.Errorf("read %q: %w", key, err)
	}
	defer out.Body.Close()
	size := int(sdk.ToInt64(out.ContentLength))
	if err := platform.ValidateBlob(key, size); err != nil {
		return platform.Blob{}, err
	}
	if err := budget.Admit(ctx, int64(size)); err != nil {
		return platform.Blob{}, err
	}
	data := bytes.NewBuffer(make([]byte, 0, max(size, 0)+bytes.MinRead))
	if _, err := data.ReadFrom(io.LimitReader(out.Body, platform.MaxBlobBytes+1)); err != nil {
		return platform.Blob{}, fmt.Errorf("read %q: %w", key, err)
	}
	return platform.Blob{Data: data.Bytes(), ETag: platform.ETag(sdk.ToString(out.ETag))}, platform.ValidateBlob(key, data.Len())
}

func (b blobs) Put(ctx context.Context, key string, data []byte, cond platform.BlobCondition) (platform.ETag, error) {
	if err := platform.ValidateBlob(key, len(data)); err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(ctx, transferTimeout)
	defer cancel()
	in := &s3.PutObjectInput{Bucket: &b.bucket, Key: new(b.prefix + key), Body: bytes.NewReader(data)}
	if cond.Conditional && cond.Expect == "" {
		in.IfNoneMatch = new("*")
	} else if cond.Conditional {
		in.IfMatch = new(string(cond.Expect))
	}
	var made attempts
	out, err := b.client.PutObject(ctx, in, func(o *s3.Options) { o.APIOptions = append(o.APIOptions, made.watch) })
	if err == nil {
		return platform.ETag(sdk.ToString(out.ETag)), nil
	}
	switch errorCode(err) {
	case "PreconditionFailed", "NoSuchKey", "ConditionalRequestConflict": // 412, 404, and a 409 that outlasted the retries
		if made.mayHaveLanded {
			return b.confirm(ctx, key, data)
		}
		err = platform.ErrConflict
	}
	return "", fmt.Errorf("write %q: %w", key, err)
}

// confirm returns the blob's tag if it holds what an attempt whose answer was lost had sent.
func (b blobs) confirm(ctx context.Context, key string, sent []byte) (platform.ETag, error) {
	stored, err := b.Get(ctx, key)
	if errors.Is(err, platform.ErrNotFound) || err == nil && !bytes.Equal(stored.Data, sent) {
		return "", fmt.Errorf("write %q: %w", key, errUnknownOutcome)
	}
	return stored.ETag, err
}

func (b blobs) Delete(ctx context.Context, key string) error { return b.delete(ctx, key, nil) }

func (b blobs) DeleteIf(ctx context.Context, key string, expect platform.ETag) error {
	// An empty header would be no condition at all.
	return b.delete(ctx, key, new(cmp.Or(string(expect), `"none"`)))
}

func (b blobs) delete(ctx context.Context, key string, ifMatch *string) error {
	if err := platform.ValidateBlob(key, 0); err != nil {
		return err
	}
	_, err := b.client.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: &b.bucket, Key: new(b.prefix + key), IfMatch: ifMatch}, briefly)
	switch code := errorCode(err); {
	case err == nil, code == "NoSuchKey", code == "PreconditionFailed" && b.gone(ctx, key):
		return nil
	case code == "PreconditionFailed", code == "ConditionalRequestConflict":
		err = platform.ErrConflict
	}
	return fmt.Errorf("delete %q: %w", key, err)
}

// gone tells why a condition failed. In a versioned bucket one can fail on the marker of a deletion,
// even that of an attempt whose answer was lost.
func (b blobs) gone(ctx context.Context, key string) bool {
	_, err := b.client.HeadObject(ctx, &s3.HeadObjectInput{Bucket: &b.bucket, Key: new(b.prefix + key)}, briefly)
	return errorCode(err) == "NotFound"
}

func briefly(o *s3.Options) { o.APIOptions = append(o.APIOptions, within(callTimeout)) }

// List leaves out what Get could not name, such as the folders that the AWS console makes.
func (b blobs) List(ctx context.Context, prefix string) ([]platform.BlobInfo, error) {
	if folder, _ := path.Split(prefix); folder != "" {
		if err := platform.ValidateBlob(strings.TrimSuffix(folder, "/"), 0); err != nil {
			return nil, err
		}
	}
	var found []platform.BlobInfo
	// XML cannot carry every key unencoded.
	in := &s3.ListObjectsV2Input{Bucket: &b.bucket, Prefix: new(b.prefix + prefix), EncodingType: types.EncodingTypeUrl}
	for pages := s3.NewListObjectsV2Paginator(b.client, in); pages.HasMorePages(); {
		page, err := pages.NextPage(ctx, briefly)
		if err != nil {
			return nil, fmt.Errorf("list %q: %w", prefix, err)
		}
		for _, object := range page.Contents {
			key, err := url.QueryUnescape(sdk.ToString(object.Key))
			if err != nil {
				return nil, fmt.Errorf("list %q: %w", prefix, err)
			}
			if key = strings.TrimPrefix(key, b.prefix); platform.ValidateBlob(key, 0) == nil {
				found = append(found, platform.BlobInfo{Key: key, Size: sdk.ToInt64(object.Size), Modified: sdk.ToTime(object.LastModified)})
			}
		}
	}
	return found, nil
}

package media

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"image/color"
	_ "image/gif" // registers the format
	"image/jpeg"
	_ "image/png" // registers the format

	"golang.org/x/image/draw"
	"golang.org/x/image/math/f64"
	_ "golang.org/x/image/webp" // registers the format

	"github.com/spiny-gateway/spiny/internal/budget"
)

// One stored image must suit every provider, since an agent's model can change. Anthropic is the
// strictest: 5 MB of base64 and 8,000 pixels a side, and 32 MB for the whole request.
const (
	maxSide = 1568
	// MaxImageBytes bounds an image as it is stored.
	MaxImageBytes = 1 << 20
	// maxDecodeBytes bounds the memory for one image, and is checked before any pixel is read.
	maxDecodeBytes = 120 << 20
)

var errDamaged = errors.New("the image is damaged, or is an animated WebP")

func prepareImage(ctx context.Context, claim *budget.Claim, data []byte, mime string) (Body, error) {
	header, _, err := image.DecodeConfig(bytes.NewReader(data))
	if err != nil || header.Width < 1 || header.Height < 1 {
		return Body{}, errDamaged
	}
	depth := bytesPerPixel(data, mime, header.ColorModel)
	if header.Width > maxDecodeBytes/depth/header.Height {
		return Body{}, fmt.Errorf("at %d by %d pixels the image is too large to open", header.Width, header.Height)
	}
	// The scaled copy has four bytes a pixel, and its JPEG less than that.
	pixels := header.Width * header.Height
	if err := claim.Grow(ctx, int64(pixels*depth+min(pixels, maxSide*maxSide)*8)); err != nil {
		return Body{}, err
	}
	// Even an image that needs no scaling is decoded, since a provider refuses a damaged one.
	picture, _, err := image.Decode(bytes.NewReader(data))
	if err != nil || picture.Bounds().Empty() {
		return Body{}, errDamaged
	}
	longest := max(picture.Bounds().Dx(), picture.Bounds().Dy())
	// OpenAI refuses an animated GIF, so a GIF always becomes its first frame.
	if longest <= maxSide && len(data) <= MaxImageBytes && mime != "image/gif" {
		return Body{MIME: mime, Data: data, Pixels: pixels}, nil
	}
	for side := min(longest, maxSide); ; side = side * 3 / 4 {
		scaled := scale(picture, side)
		var out bytes.Buffer
		if err := jpeg.Encode(&out, scaled, &jpeg.Options{Quality: 85}); err != nil {
			return Body{}, fmt.Errorf("the image could not be converted: %w", err)
		}
		if out.Len() <= MaxImageBytes {
			return Body{MIME: "image/jpeg", Data: out.Bytes(), Pixels: scaled.Rect.Dx() * scaled.Rect.Dy()}, nil
		}
	}
}

// bytesPerPixel is about the most that the decoder allocates, interlacing included.
func bytesPerPixel(data []byte, mime string, colors color.Model) int {
	switch {
	case mime == "image/jpeg" && progressive(data):
		return 20
	case mime == "image/jpeg" && colors != color.CMYKModel && colors != color.RGBAModel:
		return 3
	case colors == color.RGBA64Model, colors == color.NRGBA64Model, colors == color.Gray16Model:
		return 16
	default:
		return 8
	}
}

// progressive looks for the header of a progressive JPEG frame, of 1, 3 or 4 components.
func progressive(data []byte) bool {
	for _, length := range []byte{11, 17, 20} {
		if bytes.Contains(data, []byte{0xff, 0xc2, 0, length, 8}) {
			return true
		}
	}
	return false
}

// scale draws the picture on white, with the given longest side.
func scale(picture image.Image, side int) *image.RGBA {
	from := picture.Bounds()
	longest := max(from.Dx(), from.Dy())
	to := image.NewRGBA(image.Rect(0, 0, max(1, from.Dx()*side/longest), max(1, from.Dy()*side/longest)))
	draw.Draw(to, to.Rect, image.White, image.Point{}, draw.Src)
	x, y := float64(to.Rect.Dx())/float64(from.Dx()), float64(to.Rect.Dy())/float64(from.Dy())
	// Scale is quicker than Transform, but its buffer is larger than the picture itself.
	draw.BiLinear.Transform(to, f64.Aff3{x, 0, -x * float64(from.Min.X), 0, y, -y * float64(from.Min.Y)}, picture, from, draw.Over, nil)
	return to
}

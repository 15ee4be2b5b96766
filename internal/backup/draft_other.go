//go:build !linux

package backup

import (
	"errors"
	"os"
)

func openNameless(string) (*os.File, bool) { return nil, false }

func giveName(*os.File, string) error { return errors.ErrUnsupported }

package config

import "github.com/spiny-gateway/spiny/internal/setting"

type (
	// Report is all that loading found: Errors, and Warnings ordered by urgency and then by place.
	Report = setting.Report
	// Finding is one error or warning, with its place. It never holds a credential.
	Finding = setting.Finding
	// Kind says what sort of trouble a finding is.
	Kind = setting.Kind
)

// The kinds, the most urgent first. Every error is KindInvalid.
const (
	KindSecurity    = setting.KindSecurity
	KindDisabled    = setting.KindDisabled
	KindBudget      = setting.KindBudget
	KindInvalid     = setting.KindInvalid
	KindUnset       = setting.KindUnset
	KindUnknown     = setting.KindUnknown
	KindUnsupported = setting.KindUnsupported
)

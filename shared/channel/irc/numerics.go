package irc

import "github.com/ergochat/irc-go/ircmsg"

// The numeric replies that the link acts on, by the names that the specifications give them.
const (
	rplWelcome          = "001"
	rplISupport         = "005"
	rplTryAgain         = "263"
	rplUserHost         = "302"
	rplVisibleHost      = "396"
	errNoSuchNick       = "401"
	errUnknownCommand   = "421"
	errNoMOTD           = "422"
	errErroneousNick    = "432"
	errNickInUse        = "433"
	errNickCollision    = "436"
	errUnavailable      = "437"
	errTargetTooFast    = "439"
	errPasswordMismatch = "464"
	errBanned           = "465"
	errInviteOnly       = "473"
	errBadRoomKey       = "475"
	errNeedsAccount     = "477"
	errTargetChange     = "707"
	errCallerID         = "716"
	rplLoggedIn         = "900"
	errNickLocked       = "902"
	rplSASLSuccess      = "903"
	errSASLFail         = "904"
	errSASLTooLong      = "905"
	errSASLAborted      = "906"
	errWordFiltered     = "936"
)

// isRefusal reports whether a line says that a command was not carried out.
func isRefusal(m ircmsg.Message) bool {
	switch m.Command {
	case errNoMOTD:
		return false
	case "FAIL", rplTryAgain, errTargetChange, errCallerID, errWordFiltered:
		return true
	default:
		return len(m.Command) == 3 && (m.Command[0] == '4' || m.Command[0] == '5')
	}
}

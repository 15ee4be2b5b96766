package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/spiny-gateway/spiny/shared/ids"
	"github.com/spiny-gateway/spiny/shared/message"
	"github.com/spiny-gateway/spiny/shared/pairing"
)

type pairingOutput struct {
	Pending  []pairing.Request  `json:"pending"`
	Approved []pairing.Approval `json:"approved"`
}

func (a *app) pairingCommand() *cobra.Command {
	return group("pairing", "Decide which strangers may write to a bot directly",
		a.pairingListCommand(), a.pairingApproveCommand(), a.pairingRevokeCommand())
}

func (a *app) pairingListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list [channel]", Short: "List pending requests and approved senders", Args: cobra.MaximumNArgs(1)}
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		store, err := a.openPairing(cmd.Context())
		if err != nil {
			return err
		}
		out, err := listPairings(cmd.Context(), store, optionalChannel(args))
		if err != nil {
			return err
		}
		if *asJSON {
			return a.printJSON(out)
		}
		return a.printPairings(out)
	}
	return cmd
}

func (a *app) pairingApproveCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "approve [channel] CODE", Short: "Admit the sender who was given a code", Args: cobra.RangeArgs(1, 2)}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		store, err := a.openPairing(cmd.Context())
		if err != nil {
			return err
		}
		last := len(args) - 1
		approval, err := store.Approve(cmd.Context(), optionalChannel(args[:last]), args[last])
		if errors.Is(err, pairing.ErrUnknownCode) {
			return fmt.Errorf("%w; codes last an hour, and `spiny pairing list` shows the current ones", err)
		} else if err != nil {
			return err
		}
		a.printf("Approved %s on %s/%s. Their next message will be answered.",
			senderLabel(approval.Sender), approval.Channel, approval.Account)
		return nil
	}
	return cmd
}

func (a *app) pairingRevokeCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "revoke [channel] USER", Short: "Withdraw the approval of a user id or @username", Args: cobra.RangeArgs(1, 2)}
	account := cmd.Flags().String("account", "", "revoke on this `account` only (default: all)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		store, err := a.openPairing(cmd.Context())
		if err != nil {
			return err
		}
		last := len(args) - 1
		out, err := listPairings(cmd.Context(), store, optionalChannel(args[:last]))
		if err != nil {
			return err
		}
		user := strings.TrimSpace(args[last])
		chosen := slices.DeleteFunc(out.Approved, func(p pairing.Approval) bool {
			return !namesSender(user, p.Channel, p.Sender) || *account != "" && p.Account != ids.ParseAccount(*account)
		})
		if len(chosen) == 0 {
			return fmt.Errorf("%q has no such approval; `spiny pairing list` shows who has, and allowFrom is changed in the config", user)
		}
		for _, p := range chosen {
			if err := store.Revoke(cmd.Context(), p.Channel, p.Account, p.Sender.ID); err != nil {
				return err
			}
			a.printf("Revoked %s on %s/%s.", senderLabel(p.Sender), p.Channel, p.Account)
		}
		return nil
	}
	return cmd
}

// openPairing needs no config, so that a broken one never stands in the way of a revocation.
func (a *app) openPairing(ctx context.Context) (*pairing.Store, error) {
	p, err := a.openPlatform(ctx)
	if err != nil {
		return nil, err
	}
	return pairing.New(p.Table), nil
}

// optionalChannel returns the channel in args, or "" for all channels.
func optionalChannel(args []string) ids.Channel {
	if len(args) == 0 {
		return ""
	}
	return ids.ParseChannel(args[0])
}

func listPairings(ctx context.Context, store *pairing.Store, channel ids.Channel) (pairingOutput, error) {
	pending, approved, err := store.List(ctx)
	if err != nil {
		return pairingOutput{}, err
	}
	out := pairingOutput{[]pairing.Request{}, []pairing.Approval{}}
	for _, r := range pending {
		if channel == "" || r.Channel == channel {
			r.Sender = printableSender(r.Sender)
			out.Pending = append(out.Pending, r)
		}
	}
	for _, p := range approved {
		if channel == "" || p.Channel == channel {
			p.Sender = printableSender(p.Sender)
			out.Approved = append(out.Approved, p)
		}
	}
	return out, nil
}

func (a *app) printPairings(out pairingOutput) error {
	if len(out.Pending)+len(out.Approved) == 0 {
		a.warnf("No requests or approvals. A stranger gets a code by writing to the bot.")
		return nil
	}
	rows := [][]string{{"STATE", "CODE", "ACCOUNT", "WHEN", "SENDER"}}
	add := func(state, code string, channel ids.Channel, account ids.Account, when string, sender message.Sender) {
		rows = append(rows, []string{state, code, fmt.Sprintf("%s/%s", channel, account), when, senderLabel(sender)})
	}
	for _, r := range out.Pending {
		add("pending", r.Code, r.Channel, r.Account, "until "+r.ExpiresAt.Local().Format(time.TimeOnly), r.Sender)
	}
	for _, p := range out.Approved {
		add("approved", "-", p.Channel, p.Account, "since "+p.ApprovedAt.Local().Format(time.DateOnly), p.Sender)
	}
	return a.printTable(rows)
}

func namesSender(user string, channel ids.Channel, sender message.Sender) bool {
	if id, ok := ids.ParseWhatsAppUser(user); ok && channel == ids.WhatsApp {
		return id == sender.ID
	}
	return user == string(sender.ID) || sender.Username != "" && strings.EqualFold(user, "@"+sender.Username)
}

// senderLabel quotes the display name and puts it last, so that it cannot pass for an id or a username.
func senderLabel(sender message.Sender) string {
	sender = printableSender(sender)
	label := string(sender.ID)
	if sender.Username != "" {
		label += " @" + sender.Username
	}
	if sender.Name != "" {
		label += fmt.Sprintf(" %q", sender.Name)
	}
	return label
}

// printableSender serves JSON too, whose encoder lets C1 controls and direction overrides through.
func printableSender(sender message.Sender) message.Sender {
	printable := func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			return unicode.ReplacementChar
		}
		return r
	}
	sender.Name, sender.Username = strings.Map(printable, sender.Name), strings.Map(printable, sender.Username)
	return sender
}

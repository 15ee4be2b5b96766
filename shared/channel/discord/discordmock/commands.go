package discordmock

import (
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"unicode/utf8"
)

// The types of command.
const (
	slashCommand = 1
	userCommand  = 2
)

const maxCommands = 100

var commandName = regexp.MustCompile(`^[-_\p{Ll}\p{Lo}\p{N}]{1,32}$`)

type command struct {
	Type        int       `json:"type"`
	Name        string    `json:"name"`
	Description string    `json:"description"`
	Options     []command `json:"options"`
}

func (c command) is(other command) bool { return c.Type == other.Type && c.Name == other.Name }

func (c command) malformed() bool {
	length := utf8.RuneCountInString(c.Description)
	if c.Type == userCommand {
		return length > 0
	}
	return !commandName.MatchString(c.Name) || length < 1 || length > 100 || slices.ContainsFunc(c.Options, command.malformed)
}

// Commands returns the names of the application's commands.
func (b *Bot) Commands() (names []string) {
	for _, c := range locked(b.s, func() []command { return b.commands }) {
		names = append(names, c.Name)
	}
	return names
}

// AddCommand adds a slash command, as another program would.
func (b *Bot) AddCommand(name string) {
	b.s.change(func() {
		b.commands = append(b.commands, command{Type: slashCommand, Name: name, Description: "about " + name})
	})
}

// AddUserCommand adds a command to the context menu of users.
func (b *Bot) AddUserCommand(name string) {
	b.s.change(func() { b.commands = append(b.commands, command{Type: userCommand, Name: name}) })
}

func (b *Bot) upsertCommand(c call) reply {
	var added command
	if json.Unmarshal(c.body, &added) != nil || added.malformed() {
		return invalid("a command needs a lower-case name and a description of 1 to 100 characters")
	}
	if !slices.ContainsFunc(b.commands, added.is) {
		b.commands = append(b.commands, added)
	}
	return reply{http.StatusOK, added}
}

func (b *Bot) listCommands(call) reply {
	return reply{http.StatusOK, append([]command{}, b.commands...)}
}

func (b *Bot) replaceCommands(c call) reply {
	var commands []command
	if json.Unmarshal(c.body, &commands) != nil || len(commands) > maxCommands {
		return invalid("the body must be a list of at most 100 commands")
	}
	for i, command := range commands {
		if command.malformed() || slices.ContainsFunc(commands[:i], command.is) {
			return invalid("a command needs a lower-case name of its own and a description of 1 to 100 characters")
		}
	}
	b.commands = commands
	return b.listCommands(c)
}

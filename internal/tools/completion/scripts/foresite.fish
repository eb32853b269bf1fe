# Completion of foresite for fish. Load it with: foresite completion fish | source

function __foresite_complete
    set -l words (commandline --current-process --tokenize --cut-at-cursor)
    set -l typed (commandline --current-token --cut-at-cursor)
    set -l program (string replace --regex '^~/' "$HOME/" -- $words[1])
    set -e words[1]
    set -l lines ($program __complete $words "$typed" 2>/dev/null)

    # Fish offers files, also after --flag=, for a command that it knows nothing of.
    switch "$lines[1]"
        case files
            complete --do-complete "__foresite_unknown $typed"
        case folders
            complete --do-complete "__foresite_unknown $typed" | string match --regex '^.*/$'
        case words
            set -e lines[1]
            string join \n -- $lines
    end
end

complete --command foresite --erase
complete --command foresite --no-files --arguments '(__foresite_complete)'

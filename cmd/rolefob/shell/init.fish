function rolefob
    if test "$argv[1]" != use
        command rolefob $argv
        return
    end
    set -l changes (command rolefob use --shell fish $argv[2..-1]); or return
    printf '%s\n' $changes | source
end


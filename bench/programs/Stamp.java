import java.io.StringReader;
import java.net.http.HttpClient;
import java.time.ZonedDateTime;
import java.util.logging.Logger;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.xml.parsers.DocumentBuilderFactory;
import org.xml.sax.InputSource;

/** Sets up as a small service would, then reports the time. */
public class Stamp {
    public static void main(String[] args) throws Exception {
        String text = Stream.of("a", "b").collect(Collectors.joining(",", "<list>", "</list>"));
        var parser = DocumentBuilderFactory.newInstance().newDocumentBuilder();
        var root = parser.parse(new InputSource(new StringReader(text))).getDocumentElement();
        var client = HttpClient.newHttpClient(); // it connects to nothing
        Logger.getLogger("stamp").fine("%s %s %s".formatted(ZonedDateTime.now(), root, client));

        long now = System.nanoTime();
        System.out.println(now + " " + ProcessHandle.current().pid());
    }
}
